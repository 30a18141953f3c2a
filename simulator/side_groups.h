#pragma once

#include "simulator/road_queues.h"
#include "simulator/ticks.h"

// A lane group and its side groups; see Queue::host. Together they are one first-in-first-out
// queue, except that the host's vehicles pass those that wait at the side, and those in a bay pass
// the host's. Unless it says otherwise, a function is for a queue that `shares_lanes`.
namespace rollway::sim {

// Whether the queue's first vehicle has to let a vehicle of another of these queues leave first.
bool IsBlockedInSharedLanes(const Roads& roads, VehicleQueueId id);

// The first moment at which the capacity that they share lets the queue's first vehicle go.
Tick SharedLanesFree(const Roads& roads, VehicleQueueId id);

// Call it when a vehicle has left the queue. Takes that vehicle off the shared capacity, and wakes
// the other queues.
void UseSharedLanes(Roads& roads, VehicleQueueId id, Tick now);

// What a host's side groups have taken of its capacity since a vehicle last left it, counting one
// vehicle of each.
Tick TakenBySideGroups(const Roads& roads, VehicleQueueId id);

// How long until a host's side groups, at the rates last measured, are back within their lanes. It
// is 0 for any queue that has none.
Tick OverflowLasts(const Roads& roads, VehicleQueueId id);

// The other queue whose late vehicle held this one's first until `exit`, if any.
VehicleQueueId BlockingQueue(const Roads& roads, VehicleQueueId id, Tick exit);

// Of the queues behind any entrance, the one whose first vehicle entered first, leaving out side
// groups that stand at a closure.
VehicleQueueId FrontQueue(const Roads& roads, EntranceId entrance);

}  // namespace rollway::sim
