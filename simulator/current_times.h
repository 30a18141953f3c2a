#pragma once

#include "core/routing/costs.h"
#include "simulator/road_queues.h"
#include "simulator/ticks.h"

namespace rollway::sim {

// Current times are measured at every multiple of this.
inline constexpr Tick kMeasurementPeriod = 60 * kTicksPerSecond;

// Measures the current times of the links that the queues in [first, end) belong to, a whole number
// of clusters. A link's is the longer of its running time and the time to discharge the vehicles
// on it, at its present capacity less the share that lack of room took since the last measurement.
// Returns whether the queues are empty and were never held, so that the next measurement would find
// the same.
bool MeasureCurrentTimes(Roads& roads, VehicleQueueId first, VehicleQueueId end,
                         const SupplyOverlay& incidents, Tick now, CurrentTimes& times);

}  // namespace rollway::sim
