#pragma once

#include <vector>

#include "core/base/day_type.h"
#include "core/calibration/quarters.h"
#include "core/network/bottleneck.h"

namespace rollway {

// What a bottleneck must let out in one quarter.
struct QuarterDischarge {
  double vehicles = 0;   // While it is green throughout; 0 if no queue stands.
  double tolerance = 0;  // By how many vehicles the total up to the quarter's end may be off.
  double queue = 0;      // The most vehicles that queue in it.
};

// As few periods as keep within the tolerances, in whole vehicles. Quarters with unlike queues stay
// apart unless they are at `capacity`, where the usual queue has no effect.
std::vector<Bottleneck::Period> ToPeriods(DayType type, VehiclesPerSecond capacity,
                                          const ByQuarter<QuarterDischarge>& quarters);

}  // namespace rollway
