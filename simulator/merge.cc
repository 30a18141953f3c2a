#include "simulator/merge.h"

#include <algorithm>
#include <utility>

#include "simulator/turn_rules.h"

namespace rollway::sim {
namespace {

// A merge share stays this close to its link's virtual time, so that neither a quiet spell nor a
// busy one is remembered for long.
constexpr Tick kMaxShareLag = 12 * kTicksPerSecond;

Tick RoomFor(const Roads& roads, VehicleQueueId id) {
  const EntranceId entrance = roads.queues[id].waits_at;
  return roads.queue_extras[id].overflow_into == entrance ? kLongAgo
                                                          : roads.entrances[entrance].RoomAt();
}

Tick UpdateMergeShare(Roads& roads, VehicleQueueId id, const EntranceExtra& link) {
  const VehicleQueue& queue = roads.queues[id];
  MergeShare& share = roads.merge_shares[roads.queue_extras[id].first_merge_share + link.rank];
  const Tick max_used = link.virtual_time + kMaxShareLag + (2 * queue.headway);
  const uint32_t served = queue.slots.popped() - std::exchange(share.popped, queue.slots.popped());
  const double used = static_cast<double>(served) * static_cast<double>(queue.headway);
  share.used += static_cast<Tick>(std::min(used, static_cast<double>(kEndOfTime)));
  return share.used = std::clamp(share.used, link.virtual_time - kMaxShareLag, max_used);
}

// Returns whether the queue had to go back and wait for green.
bool TurnBackAtRed(Roads& roads, VehicleQueueId id, Tick now) {
  const Turn* turn = roads.TurnAhead(roads.queues[id]);
  if (turn == nullptr || !turn->signal.valid() || turn->on_red) return false;
  const Tick green = ToTicks(roads.signals[turn->signal].NextGreen(ToSeconds(now)));
  if (green <= now) return false;
  StopWaiting(roads, id, now);
  roads.Schedule(id, green);
  return true;
}

}  // namespace

void StartWaiting(Roads& roads, VehicleQueueId id, EntranceId entrance, Tick now) {
  VehicleQueue& queue = roads.queues[id];
  VehicleQueueExtra& extra = roads.queue_extras[id];
  const Turn* turn = queue.has_rules ? roads.TurnAhead(queue) : nullptr;
  queue.waits_at = entrance;
  extra.yields = turn != nullptr && turn->yields;
  extra.waiting_since = now;
  const EntranceId main(queue.slots[0].next->value());
  VehicleQueueId* link = &roads.entrances[main].first_waiting;
  if (link->valid()) roads.Schedule(std::max(*link, id), kEndOfTime);
  while (*link < id) link = &roads.queue_extras[*link].next_waiting;
  extra.next_waiting = std::exchange(*link, id);
  ScheduleMerge(roads, main, now);
}

void StopWaiting(Roads& roads, VehicleQueueId id, Tick now) {
  VehicleQueue& queue = roads.queues[id];
  VehicleQueueExtra& extra = roads.queue_extras[id];
  VehicleQueueId* link = &roads.entrances[EntranceId(queue.slots[0].next->value())].first_waiting;
  while (*link != id) link = &roads.queue_extras[*link].next_waiting;
  *link = extra.next_waiting;
  extra.held += HeldSoFar(roads, id, now);
  queue.waits_at = {};
}

void ScheduleMerge(Roads& roads, EntranceId main, Tick now) {
  const Entrance& entrance = roads.entrances[main];
  if (!entrance.first_waiting.valid()) return;
  Tick room = kEndOfTime;
  for (VehicleQueueId id = entrance.first_waiting; id.valid();
       id = roads.queue_extras[id].next_waiting) {
    room = std::min(room, RoomFor(roads, id));
  }
  roads.Schedule(entrance.first_waiting, std::max({now, entrance.free, room}));
}

VehicleQueueId ChooseNextToEnter(Roads& roads, EntranceId main, Tick now) {
  EntranceExtra& link = roads.entrance_extras[main];
  VehicleQueueId next = roads.entrances[main].first_waiting;
  const bool contested = roads.queue_extras[next].next_waiting.valid();
  VehicleQueueId chosen;
  std::pair<bool, Tick> best;
  while (next.valid()) {
    const VehicleQueueId id = std::exchange(next, roads.queue_extras[next].next_waiting);
    if (RoomFor(roads, id) > now) continue;
    if (roads.queues[id].has_rules && TurnBackAtRed(roads, id, now)) continue;
    if (!contested) return id;
    const bool yields = roads.queue_extras[id].yields && !ForcesEntry(roads, roads.queues[id], now);
    const std::pair rank(yields, UpdateMergeShare(roads, id, link));
    if (!chosen.valid() || rank < best) {
      chosen = id;
      best = rank;
    }
  }
  if (chosen.valid()) link.virtual_time = std::max(link.virtual_time, best.second);
  return chosen;
}

void TrackGap(Roads& roads, EntranceId id, Tick time, Tick settled) {
  Entrance& entrance = roads.entrances[id];
  if (entrance.gaps.full()) {
    while (!entrance.gaps.empty() && entrance.gaps[0] < std::clamp(entrance.RoomLastsUntil(settled),
                                                                   settled, roads.tracked_from)) {
      entrance.gaps.Pop();
      ++entrance.room;
    }
    if (entrance.gaps.size() >= entrance.gaps.capacity() / 4 * 3) entrance.gaps.Grow();
  }
  const bool awaited = static_cast<int32_t>(entrance.gaps.size()) + entrance.room == 0;
  entrance.gaps.Push() = time;
  if (!awaited) return;
  // Until now, the waiting queues did not know when there would be room.
  const Entrance& main =
      entrance.split ? roads.entrances[roads.entrance_extras[id].main] : entrance;
  if (!main.first_waiting.valid()) return;
  const EventQueue::Handle& handle = roads.queues[main.first_waiting].handle;
  const EventQueue::Key key =
      roads.event_queue.KeyOf(std::max(time, main.free), main.first_waiting);
  if (key < roads.event_queue.At(handle)) roads.event_queue.Set(handle, key);
}

Tick HeldSoFar(const Roads& roads, VehicleQueueId id, Tick now) {
  const VehicleQueue& queue = roads.queues[id];
  const Tick from =
      std::max(queue.Earliest() + queue.CatchUpTime(), roads.queue_extras[id].waiting_since);
  return std::max<Tick>(0, now - from);
}

}  // namespace rollway::sim
