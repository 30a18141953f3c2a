#pragma once

#include <algorithm>

#include "simulator/road_queues.h"
#include "simulator/ticks.h"

// The merge of queues whose first vehicles wait to enter the same link: which of them goes next.
// `main` is always the main entrance of that link.
namespace rollway::sim {

// Has the queue's first vehicle wait at `entrance`.
void StartWaiting(Roads& roads, VehicleQueueId id, EntranceId entrance, Tick now);

// Takes the queue off the list. The caller then schedules it, and calls ScheduleMerge.
void StopWaiting(Roads& roads, VehicleQueueId id, Tick now);

// Schedules the first waiting queue for the moment when any of them can enter.
void ScheduleMerge(Roads& roads, EntranceId main, Tick now);

// The queue that enters now, or none. Room goes to turns with priority first, and then in
// proportion to the capacity of the queues. Queues that have room and a red light are sent back
// to wait for green.
VehicleQueueId ChooseNextToEnter(Roads& roads, EntranceId main, Tick now);

// Like SendGap, for room that a vehicle upstream may be waiting for.
void TrackGap(Roads& roads, EntranceId id, Tick time, Tick settled);

// Sends a gap back along a lane group, to reach `entrance` at `time`. The entrance's cluster has
// reached the time `settled` at least.
inline void SendGap(Roads& roads, EntranceId id, Tick time, Tick settled) {
  Entrance& entrance = roads.entrances[id];
  if (time >= std::min(entrance.RoomLastsUntil(settled), roads.tracked_from)) {
    return TrackGap(roads, id, time, settled);
  }
  entrance.room += static_cast<int32_t>(entrance.gaps.size()) + 1;
  entrance.gaps.Clear();
}

// How long the first vehicle of a waiting queue has cost it capacity, since the last measurement.
Tick HeldSoFar(const Roads& roads, VehicleQueueId id, Tick now);

}  // namespace rollway::sim
