#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "core/assignment/settings.h"
#include "core/assignment/solver.h"
#include "core/base/ids.h"
#include "core/base/units.h"
#include "core/demand/demand.h"
#include "core/demand/vehicle.h"
#include "core/network/path.h"
#include "core/routing/usual_day.h"

namespace rollway {

class IdMap;
namespace store::v3 {
class HabitualPaths;
}

// The paths of PS drivers on one day, whose times count from that day's start. Immutable once
// built, and cheap to copy.
class DayHabits {
 public:
  struct Choice {
    Path path;
    double weight = 0;
  };

  // With only the known paths.
  DayHabits(const Network& network, std::span<const KnownPath> known, uint64_t seed);

  // Gives each PS vehicle of `usual`, the day's vehicles, its path. Pairs with no known path take
  // the incident-free equilibrium of `usual`, which is solved only if a PS vehicle needs it.
  void Learn(const SolverTools& tools, std::span<Vehicle> usual, const SolverSettings& settings);
  // Learns the same, and the day's traffic. It is simulated as from `day_start`, since the roads
  // may depend on the date. False if cancelled.
  bool LearnWithTraffic(const SolverTools& tools, std::vector<Vehicle> usual,
                        const SolverSettings& settings, Seconds day_start,
                        std::function<bool()> cancelled);

  // The paths that a pair's drivers take around `depart`. Empty for a pair without habits, whose
  // drivers take the best free-flow path.
  std::vector<Choice> Choices(ZoneId origin, ZoneId destination, Seconds depart) const;

  // Gives each PS vehicle without a path that leaves in [from, to) one of its choices, where it has
  // any. A vehicle of `usual` gets its own.
  void Apply(std::span<Vehicle> vehicles, Seconds day_start = 0, Seconds from = -kNever,
             Seconds to = kNever) const;

  // What was learned. Read stands in for LearnWithTraffic on the same roads, and returns false if
  // the message does not fit.
  void Write(store::v3::HabitualPaths& message) const;
  bool Read(const store::v3::HabitualPaths& message, const IdMap& ids);

  const PathOwners& paths() const { return paths_; }
  // Empty unless it was learned or read.
  const std::shared_ptr<const UsualTraffic>& traffic() const { return traffic_; }

 private:
  class Known;
  class Usual;

  void ApplyInParallel(const Executor& executor, std::span<Vehicle> vehicles) const;
  void KeepPaths(std::span<const Vehicle> equilibrium, Seconds day_start);

  std::shared_ptr<const Known> known_;
  std::shared_ptr<const Usual> usual_;
  PathOwners paths_;
  std::shared_ptr<const UsualTraffic> traffic_;
};

}  // namespace rollway
