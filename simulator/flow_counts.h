#pragma once

#include "core/assignment/loader.h"
#include "simulator/road_queues.h"
#include "simulator/ticks.h"

namespace rollway::sim {

// Adds to `flows` what happened in the queues [first, end) since the last call, and starts anew.
void CountFlows(Roads& roads, VehicleQueueId first, VehicleQueueId end, Tick now,
                IdVector<LinkId, LinkFlow>& flows);

}  // namespace rollway::sim
