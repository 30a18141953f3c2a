#pragma once

#include <memory>
#include <span>
#include <vector>

#include "core/base/units.h"
#include "core/demand/vehicle.h"
#include "core/guidance/plan.h"
#include "core/network/network.h"

namespace rollway {

// The plans that are or were lately in force: the source of the twin's paths and of warm starts.
class PlanHistory {
 public:
  // It replaces those that start no earlier.
  void Add(std::shared_ptr<const Plan> plan);
  // Drops what serves only departures before `from`, and keeps no more of a plan that is out of
  // force by `now` than its paths.
  void Trim(Seconds from, Seconds now);

  // Null if there is none.
  const Plan* latest() const { return plans_.empty() ? nullptr : plans_.back().get(); }
  // The one that serves a departure, even past its end. Null before the first.
  const Plan* At(Seconds time) const;

  // Gives the vehicles without a path, PS ones aside, the paths of their set in its planned shares.
  // Past a plan's end its last sets serve again. A vehicle with no set borrows one within a roll
  // period, or else is left as it is. A pair's vehicles must be together. The caller must keep
  // paths() with the vehicles, since the next change frees plans.
  void DistributePaths(const Network& network, std::span<Vehicle> vehicles) const;
  PathOwners paths() const;

  const std::vector<std::shared_ptr<const Plan>>& plans() const { return plans_; }

 private:
  std::vector<std::shared_ptr<const Plan>> plans_;  // In order of start.
};

}  // namespace rollway
