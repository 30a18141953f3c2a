#pragma once

#include <cstdint>
#include <memory>
#include <vector>

#include "core/base/units.h"
#include "core/guidance/plan.h"
#include "core/network/supply_change.h"
#include "core/routing/prediction.h"
#include "core/routing/usual_day.h"

namespace rollway {

// All that answers depend on at one revision. Shared only as const.
struct Guidance {
  uint64_t revision = 0;
  // In order of start: the plan in force, then any that waits for its boundary. May be empty.
  std::vector<std::shared_ptr<const Plan>> plans;
  std::vector<SupplyChange> incidents;
  SupplyOverlay overlay;                      // Of `incidents`.
  std::shared_ptr<const UsualDay> usual_day;  // Null until it is learned.

  // The last plan that starts at or before `time`, or else the first. Null if there is none.
  const Plan* PlanAt(Seconds time) const;
  // The times for trips that leave at `depart`. The prediction points into this guidance.
  Prediction PredictionAt(const Network& network, Seconds depart) const;
};

}  // namespace rollway
