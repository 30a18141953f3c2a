#pragma once

#include <vector>

#include "simulator/road_queues.h"
#include "simulator/ticks.h"

namespace rollway::sim {

// Gridlock is looked for at every multiple of this.
inline constexpr Tick kGridlockPeriod = 30 * kTicksPerSecond;

// Ends the permissions to overflow in [first, end) that have been used, and appends to `stuck` the
// queues whose first vehicle waits for room that will not come before the next check.
void FindStuck(Roads& roads, VehicleQueueId first, VehicleQueueId end, Tick now,
               std::vector<VehicleQueueId>& stuck);

// Finds the cycles of `stuck` queues, which are in order. Where a queue of a cycle has not moved
// for a minute, each may overflow into the next one until the next check. Returns whether there is
// any cycle.
bool BreakGridlock(Roads& roads, const std::vector<VehicleQueueId>& stuck, Tick now);

}  // namespace rollway::sim
