#pragma once

#include <array>
#include <atomic>
#include <cstdint>
#include <deque>
#include <functional>
#include <map>
#include <mutex>
#include <vector>

#include "core/assignment/habitual_paths.h"
#include "core/formats/scenario.h"
#include "core/formats/scenario_habits.h"
#include "core/guidance/assigner.h"
#include "core/store/snapshot.h"

namespace rollway {

// Holds the equilibrium of the usual day, or of each type of day: given, read from a snapshot, or
// solved. Any thread may call it.
class HabitualPathStore {
 public:
  // The arguments must outlive it. `given` may be null; otherwise nothing is learned or stored.
  HabitualPathStore(const Scenario& scenario, const HabitualPaths* given)
      : scenario_(scenario), given_(given != nullptr), habits_(given) {}

  // Null until there are any. Each further type of day makes new ones, and the old stay valid.
  const HabitualPaths* habits() const { return habits_; }
  // As AssignerOptions::habits.
  std::vector<WeightedPath> PathsOf(ZoneId origin, ZoneId destination, Seconds depart) const;

  // Does nothing if it holds that day, and stops once another thread has added it.
  void Learn(const UsualTrips& trips, const SolverTools& tools,
             const std::function<bool()>& cancelled);
  // Passes over those that were learned from other roads, demand or settings.
  void Restore(SnapshotReader& reader);

  void Save(SnapshotWriter& writer) const;

 private:
  bool Holds(DayType type) const { return given_ || held_[static_cast<size_t>(type)]; }
  void Add(DayType type, uint64_t fingerprint, DayHabits day);

  const Scenario& scenario_;
  const bool given_;
  std::atomic<const HabitualPaths*> habits_;
  std::array<std::atomic<bool>, kDayTypes.size()> held_{};

  mutable std::mutex mutex_;
  std::map<DayType, DayHabits> days_;
  std::map<DayType, uint64_t> fingerprints_;
  std::deque<HabitualPaths> versions_;
};

}  // namespace rollway
