#pragma once

#include "core/routing/costs.h"
#include "simulator/roads.h"
#include "simulator/ticks.h"

namespace rollway::sim {

// Current times are measured at every multiple of this.
inline constexpr Tick kSurveyPeriod = 60 * kTicksPerSecond;

// Measures the current times of the links that the lines in [first, end) belong to, a whole number
// of clusters. A link's is the longer of its free-flow time and the time to discharge the vehicles
// on it, at its present capacity less the share that want of room took since the last survey.
// Returns whether the lines are empty and were never held, so that the next would find the same.
bool Survey(Roads& roads, LineId first, LineId end, const SupplyOverlay& incidents, Tick now,
            CurrentTimes& times);

}  // namespace rollway::sim
