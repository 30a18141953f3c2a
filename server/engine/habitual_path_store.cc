#include "server/engine/habitual_path_store.h"

#include <bit>

#include "core/base/random.h"
#include "core/demand/vehicle.h"
#include "rollway/store/v3/planner.pb.h"

namespace rollway {
namespace {

constexpr Seconds kShortestDay = 22 * kHour;

// Changes with anything that the habits are learned from.
uint64_t HabitualPathsFingerprint(const Scenario& scenario) {
  uint64_t hash = HashKeys(RoadsFingerprint(*scenario.network), scenario.seed,
                           scenario.solver.method, scenario.solver.max_iterations);
  const auto add = [&](auto... values) {
    hash = HashKeys(hash, std::bit_cast<uint64_t>(static_cast<double>(values))...);
  };
  add(scenario.solver.gap, UsualDay::kDelaySpacing, UsualDay::kFlowInterval);
  for (const double share : scenario.shares.values) add(share);
  for (const DemandRow& row : scenario.demand) {
    add(row.origin.value(), row.destination.value(), row.vehicles, row.start, row.end,
        row.user_class ? static_cast<int>(*row.user_class) : -1);
  }
  for (const KnownPath& path : scenario.known_paths) {
    add(path.weight, path.start, path.end);
    for (const LinkId link : path.links) add(link.value());
  }
  return hash;
}

}  // namespace

std::vector<WeightedPath> HabitualPathStore::PathsOf(ZoneId origin, ZoneId destination,
                                                     Seconds depart) const {
  std::vector<WeightedPath> paths;
  if (const HabitualPaths* held = habits_) {
    for (const auto& choice : held->Choices(origin, destination, depart - DayStartFor(depart))) {
      paths.push_back({choice.path, choice.weight});
    }
  }
  return paths;
}

// Time zones are slow, and nearly every trip falls on the same day as the one before.
Seconds HabitualPathStore::DayStartFor(Seconds time) const {
  Seconds start = day_start_.load(std::memory_order_relaxed);
  if (time < start || time >= start + kShortestDay) {
    start = scenario_.calendar.DayStart(scenario_.calendar.DayOf(time));
    day_start_.store(start, std::memory_order_relaxed);
  }
  return start;
}

void HabitualPathStore::Learn(const SolverTools& tools, const std::function<bool()>& cancelled) {
  const std::lock_guard lock(mutex_);
  if (habits_ != nullptr) return;
  const Departures usual =
      MakeVehicles(*scenario_.network, scenario_.demand, scenario_.shares, scenario_.seed);
  fingerprint_ = HabitualPathsFingerprint(scenario_);
  own_ = HabitualPaths::Learn(tools, scenario_.known_paths, usual.vehicles, scenario_.solver,
                              scenario_.seed, cancelled, &scenario_.calendar);
  if (own_) habits_ = &*own_;
}

void HabitualPathStore::Restore(SnapshotReader& reader, const SolverTools& tools) {
  const std::unique_lock lock(mutex_, std::try_to_lock);
  if (!lock || habits_ != nullptr) return;
  reader.Get<stored::HabitualPaths>("habits", [&](const stored::HabitualPaths& message) {
    fingerprint_ = HabitualPathsFingerprint(scenario_);
    if (message.fingerprint() != fingerprint_) return;
    own_ = HabitualPaths::Learn(tools, scenario_.known_paths, {}, scenario_.solver, scenario_.seed,
                                {}, &scenario_.calendar);
    if (own_->Read(message, reader.ids())) habits_ = &*own_;
  });
}

void HabitualPathStore::Save(SnapshotWriter& writer) const {
  if (habits_ == nullptr || !own_) return;
  const auto fill = [&](stored::HabitualPaths& message) {
    message.set_fingerprint(fingerprint_);
    own_->Write(message);
  };
  writer.Put<stored::HabitualPaths>("habits", fill, fingerprint_);
}

}  // namespace rollway
