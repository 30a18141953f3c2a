#pragma once

#include <atomic>
#include <cstdint>
#include <functional>
#include <mutex>
#include <optional>
#include <vector>

#include "core/assignment/habitual_paths.h"
#include "core/formats/scenario.h"
#include "core/guidance/assigner.h"
#include "core/store/snapshot.h"

namespace rollway {

// Holds the usual day's equilibrium: given, read from a snapshot, or solved. Any thread may call
// it.
class HabitualPathStore {
 public:
  // The arguments must outlive it. `given` may be null.
  HabitualPathStore(const Scenario& scenario, const HabitualPaths* given)
      : scenario_(scenario), habits_(given) {}

  // Null until there are any.
  const HabitualPaths* habits() const { return habits_; }
  // As AssignerOptions::habits.
  std::vector<WeightedPath> PathsOf(ZoneId origin, ZoneId destination, Seconds depart) const;

  // These two do nothing once there are habits.
  void Learn(const SolverTools& tools, const std::function<bool()>& cancelled);
  // Passes over those that were learned from other roads, demand or settings.
  void Restore(SnapshotReader& reader, const SolverTools& tools);

  void Save(SnapshotWriter& writer) const;

 private:
  Seconds DayStartFor(Seconds time) const;

  const Scenario& scenario_;
  std::atomic<const HabitualPaths*> habits_;
  std::mutex mutex_;  // For a change of these two, which comes before `habits_` points here.
  std::optional<HabitualPaths> own_;
  uint64_t fingerprint_ = 0;
  mutable std::atomic<Seconds> day_start_ = 0;
};

}  // namespace rollway
