#include "server/engine/habitual_path_store.h"

#include <bit>
#include <optional>
#include <string>
#include <utility>

#include "core/base/random.h"
#include "rollway/store/v3/planner.pb.h"

namespace rollway {
namespace {

std::string PartOf(const Scenario& scenario, DayType type) {
  return scenario.days.empty() ? "habits" : "habits/" + std::string(Name(type));
}

// Changes with anything that the habits are learned from.
uint64_t HabitualPathsFingerprint(const Scenario& scenario, const UsualTrips& trips) {
  uint64_t hash = HashKeys(RoadsFingerprint(*scenario.network), scenario.seed,
                           scenario.solver.method, scenario.solver.max_iterations);
  const auto add = [&](auto... values) {
    hash = HashKeys(hash, std::bit_cast<uint64_t>(static_cast<double>(values))...);
  };
  add(scenario.solver.gap, UsualTraffic::kDelaySpacing, UsualTraffic::kFlowInterval);
  for (const double share : scenario.shares.values) add(share);
  for (const DemandRow& row : trips.rows) {
    add(row.origin.value(), row.destination.value(), row.vehicles, row.start, row.end,
        row.user_class ? static_cast<int>(*row.user_class) : -1);
  }
  for (const KnownPath& path : trips.known_paths) {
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
    for (const auto& choice : held->Choices(origin, destination, depart)) {
      paths.push_back({choice.path, choice.weight});
    }
  }
  return paths;
}

void HabitualPathStore::Learn(const UsualTrips& trips, const SolverTools& tools,
                              const std::function<bool()>& cancelled) {
  if (Holds(trips.type)) return;
  std::optional<DayHabits> day =
      LearnDay(scenario_, trips, tools, [&] { return cancelled() || Holds(trips.type); });
  if (day) Add(trips.type, HabitualPathsFingerprint(scenario_, trips), *std::move(day));
}

void HabitualPathStore::Restore(SnapshotReader& reader) {
  for (const UsualTrips& trips : AllUsualTrips(scenario_, 0)) {
    if (Holds(trips.type)) continue;
    const auto read = [&](const stored::HabitualPaths& message) {
      if (message.fingerprint() != HabitualPathsFingerprint(scenario_, trips)) return;
      DayHabits day(*scenario_.network, trips.known_paths, scenario_.seed);
      if (day.Read(message, reader.ids())) Add(trips.type, message.fingerprint(), std::move(day));
    };
    reader.Get<stored::HabitualPaths>(PartOf(scenario_, trips.type), read);
  }
}

void HabitualPathStore::Save(SnapshotWriter& writer) const {
  const std::lock_guard lock(mutex_);
  for (const auto& [type, day] : days_) {
    const uint64_t fingerprint = fingerprints_.at(type);
    const auto fill = [&](stored::HabitualPaths& message) {
      message.set_fingerprint(fingerprint);
      day.Write(message);
    };
    writer.Put<stored::HabitualPaths>(PartOf(scenario_, type), fill, fingerprint);
  }
}

void HabitualPathStore::Add(DayType type, uint64_t fingerprint, DayHabits day) {
  const std::lock_guard lock(mutex_);
  if (!days_.emplace(type, std::move(day)).second) return;
  fingerprints_[type] = fingerprint;
  habits_ = &versions_.emplace_back(HabitualPathsOf(scenario_, days_));
  held_.at(static_cast<size_t>(type)) = true;
}

}  // namespace rollway
