#include "server/engine/fit_loader.h"

#include <spdlog/spdlog.h>

#include <string>

#include "server/fits/fit_codec.h"

namespace rollway {
namespace {

// An answer borrows the paths that PathsOf returns while it is made, which takes milliseconds.
constexpr Seconds kFormerPathsKept = kMinute;

// Those types of day whose demand is the same need not be solved again.
void CopyHabits(const HabitualPathStore& from, const IdMap& ids, HabitualPathStore& to) {
  SnapshotWriter writer;
  from.Save(writer);
  const Snapshot snapshot = std::move(writer).Finish();
  SnapshotReader reader(snapshot, ids);
  to.Restore(reader);
}

}  // namespace

FitLoader::FitLoader(const EngineParts& parts, State& state)
    : parts_(parts),
      state_(state),
      own_(new LoadedFit{0, {std::shared_ptr<void>(), &parts.scenario}, parts.habits}),
      loaded_(own_),
      in_use_(own_) {}

const stored::OwnFit& FitLoader::own_fit() const {
  std::call_once(hashed_, [this] { own_fit_ = OwnFitOf(parts_.scenario); });
  return own_fit_;
}

uint64_t FitLoader::InForce(const FitRegistry& fits) const {
  return fits.index().in_force() == 0 ? 0 : fits.InForce(own_fit());
}

std::shared_ptr<LoadedFit> FitLoader::Load() {
  const std::lock_guard loading(load_mutex_);
  const FitRegistry fits = state_.fits();
  const uint64_t number = InForce(fits);
  if (number == loaded_->number) return loaded_;
  std::shared_ptr<LoadedFit> fit = number == 0 ? own_ : Read(fits, number);
  CopyHabits(in_use()->habits, state_.versions().own(), fit->habits);
  const std::lock_guard lock(use_mutex_);
  return loaded_ = std::move(fit);
}

std::shared_ptr<LoadedFit> FitLoader::Read(const FitRegistry& fits, uint64_t number) const {
  Losses losses;
  const absl::StatusOr<Fit> fit = fits.Read(number, *parts_.scenario.network, losses);
  for (const auto& [kind, count] : losses) {
    spdlog::warn("fit {} has {} that the edited map lacks: {}", number, kind, count);
  }
  std::shared_ptr<const Scenario> scenario = own_->scenario;
  if (fit.ok()) {
    scenario =
        std::make_shared<Scenario>(WithFit(parts_.scenario, *fit, parts_.refit.states_classes));
  } else {
    spdlog::error("{}, so the scenario's own serves", std::string(fit.status().message()));
  }
  return std::make_shared<LoadedFit>(number, std::move(scenario));
}

void FitLoader::Use(const std::shared_ptr<LoadedFit>& fit) {
  const std::lock_guard lock(use_mutex_);
  const std::shared_ptr<LoadedFit> former = in_use();
  const HabitualPaths* former_habits = former->habits.habits();
  if (fit == loaded_ && fit != former &&
      (fit->habits.habits() != nullptr || former_habits == nullptr)) {
    if (former_habits != nullptr) former_.emplace_back(Stopwatch(), former_habits->paths());
    const std::lock_guard swapping(in_use_mutex_);
    in_use_ = fit;
  }
  while (!former_.empty() && former_.front().first < Stopwatch() - kFormerPathsKept) {
    former_.pop_front();
  }
  state_.SetHabitualPaths(in_use()->habits);
}

std::shared_ptr<LoadedFit> FitLoader::in_use() const {
  const std::lock_guard lock(in_use_mutex_);
  return in_use_;
}

}  // namespace rollway
