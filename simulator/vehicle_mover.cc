#include "simulator/vehicle_mover.h"

#include <algorithm>
#include <utility>

#include "core/assignment/choosing_vehicles.h"
#include "simulator/merge.h"
#include "simulator/side_groups.h"
#include "simulator/turn_rules.h"

namespace rollway::sim {

Slot MakeSlot(const Vehicle& vehicle, uint32_t index, const LinkId* next, Tick entered) {
  const bool switches = vehicle.user_class == UserClass::kBr && !vehicle.follows_path;
  const int flags =
      (switches ? Slot::kSwitches : 0) | (vehicle.destination.valid() ? 0 : Slot::kEndsOnLink);
  return {.entered = entered, .next = next, .vehicle = index, .flags = static_cast<uint8_t>(flags)};
}

Partition::Partition(Roads& roads, DelayRecorder& recorder, DriverModel drivers)
    : roads_(roads), recorder_(recorder), drivers_(std::move(drivers)) {}

void Partition::Begin(const Run& run) {
  run_ = &run;
  log_exits_ = run.request.exits;
  log_late_exits_ = run.request.delays && run.request.marginal_delays;
  traversals = overflows = arrivals = 0;
  exits.clear();
  late_exits.clear();
  run.result.paths.push_back(drivers_.Begin(run.request.vehicles));
}

void Partition::SetRange(ClusterId first, ClusterId end) {
  first_cluster_ = first;
  end_cluster_ = end;
  first_queue_ = roads_.FirstQueue(first);
  end_queue_ = roads_.FirstQueue(end);
}

void Partition::Depart(size_t first, size_t end) {
  constexpr size_t kAhead = 12;
  const std::span<const Vehicle> vehicles = run_->request.vehicles;
  for (size_t index = first; index < end; ++index) {
    if (index + kAhead < end) __builtin_prefetch(vehicles[index + kAhead].path.begin());
    const Vehicle& vehicle = vehicles[index];
    Path path = vehicle.path;
    if (!Owns(roads_.OriginQueue(path.front()))) continue;
    const Tick now = std::max(run_->start, ToTicks(vehicle.depart));
    Slot slot = MakeSlot(vehicle, index, path.begin(), now);
    const Entrance& entrance = roads_.entrances[EntranceId(path.front().value())];
    const bool habitual = vehicle.user_class == UserClass::kPs && run_->incidents.any_closure();
    if ((slot.flags & Slot::kSwitches) != 0 ||
        (run_->request.start_on_current_best && Movable(vehicle)) || entrance.closed ||
        ((entrance.near_closure || habitual) && KnowsOfClosure(path, now))) {
      path = drivers_.ChooseAtOrigin(vehicle, path, now);
      if (path.begin() != slot.next) run_->result.first_paths[index] = path;
      slot.next = path.begin();
    }
    roads_.Join(roads_.OriginQueue(path.front()), slot);
  }
}

// Call it just before the queue's first vehicle leaves.
[[gnu::always_inline]] inline void Partition::LogLateExit(VehicleQueueId id, EntranceId entrance,
                                                          bool waited, Tick now) {
  if (!log_late_exits_) return;
  VehicleQueue& queue = roads_.queues[id];
  Slot& slot = queue.slots[0];
  if (Late(queue, slot.entered, now)) {
    late_exits.push_back(DescribeLateExit(roads_, id, slot, entrance, waited, now, run_->start));
  } else if (slot.held_up != 0) {
    slot.held_up = 0;
  }
}

// Takes the queue's first vehicle out of it. The slot stays valid until another vehicle joins the
// queue.
[[gnu::always_inline]] inline const Slot& Partition::Leave(VehicleQueueId id, Tick now) {
  VehicleQueue& queue = roads_.queues[id];
  if (queue.has_rules) UseTurn(roads_, queue, now);
  Slot& slot = queue.slots[0];
  queue.free = std::max(queue.Earliest(), now - queue.CatchUpTime()) + queue.headway;
  queue.slots.Pop();
  __builtin_prefetch(queue.slots[1].next);
  __builtin_prefetch(&queue.slots[5]);
  queue.decided = false;
  queue.time_spent += now - slot.entered;
  recorder_.Note(queue, slot, now);
  roads_.Wake(id, now);
  if (queue.shares_lanes) UseSharedLanes(roads_, id, now);
  if (queue.entrance.valid()) {
    ++traversals;
    if (Owns(queue.entrance_cluster)) {
      SendGap(roads_, queue.entrance, now + queue.wave, step_start_);
    } else {
      gaps_.push_back({queue.entrance_cluster, queue.entrance, now + queue.wave});
    }
  }
  if (log_exits_) exits.push_back({ToSeconds(now), slot.vehicle, queue.network_queue});
  if ((slot.flags & Slot::kCarried) != 0) {
    slot.flags &= ~Slot::kCarried;
    run_->result.first_exits[slot.vehicle] = ToSeconds(now);
  }
  return slot;
}

// Moves the queue's first vehicle into its next link.
[[gnu::always_inline]] inline void Partition::EnterNextLink(VehicleQueueId id, EntranceId main,
                                                            EntranceId entrance_id, bool waited,
                                                            Tick now) {
  LogLateExit(id, entrance_id, waited, now);
  Entrance& link = roads_.entrances[main];
  link.free = std::max(link.free, now - link.catch_up_time) + link.headway;
  Entrance& entrance = roads_.entrances[entrance_id];
  --entrance.room;
  if (entrance.room < 0 && !entrance.gaps.empty() && entrance.gaps[0] <= now) {
    entrance.gaps.Pop();
    ++entrance.room;
  }
  const Slot& slot = Leave(id, now);
  const VehicleQueueId next =
      entrance.has_side_groups ? roads_.QueueFor(slot.next) : entrance.queue;
  if (Owns(next)) {
    roads_.Join(next, slot, now, slot.next + 1);
  } else {
    Slot& crossed = crossings_.emplace_back(next, slot).slot;
    crossed.entered = now;
    ++crossed.next;
  }
}

// Lets a driver choose and applies the turn's rules. If they hold it back, schedules it for then.
bool Partition::MayGo(VehicleQueueId id, Tick now) {
  VehicleQueue& queue = roads_.queues[id];
  if (queue.shares_lanes && IsBlockedInSharedLanes(roads_, id)) {
    roads_.Schedule(id, kEndOfTime);
    return false;
  }
  const Tick at_node = queue.has_rules ? ReachesNode(roads_, queue, run_->incidents) : now;
  Tick time = at_node;
  if (at_node <= now) {
    Slot& slot = queue.slots[0];
    if ((slot.flags & Slot::kSwitches) != 0 && queue.entrance.valid() &&
        !std::exchange(queue.decided, true)) {
      drivers_.Reconsider(queue.network_queue, slot, now);
    }
    const Tick from = queue.shares_lanes ? std::max(now, SharedLanesFree(roads_, id)) : now;
    if (queue.has_rules) time = MayTurn(roads_, queue, at_node, from);
  }
  if (time > now) roads_.Schedule(id, time);
  return time <= now;
}

// Whether a driver at the start of `path` knows of a closure that would stop the vehicle on it. A
// closure is signposted where its dead end begins, and known everywhere once it has lasted
// kClosureKnownAfter.
bool Partition::KnowsOfClosure(Path path, Tick now) const {
  const SupplyOverlay& incidents = run_->incidents;
  const Seconds time = ToSeconds(now);
  Seconds reached = time;
  bool signposted = true;
  TurnEnds turn;
  for (const LinkId link : path) {
    turn = {turn.to, link};
    if (incidents.Touches(link) && incidents.Closed(turn, time) &&
        incidents.Closed(turn, reached) &&
        (signposted || incidents.Closed(turn, time - kClosureKnownAfter))) {
      return true;
    }
    signposted = signposted && roads_.entrance_extras[EntranceId(link.value())].dead_end;
    reached += roads_.network().links()[link].free_flow_time;
  }
  return false;
}

// Returns whether the queue's first vehicle stays out of the closure or dead end ahead, for now.
// With no way round, it drives up to the barrier and waits. Those at an origin have looked for a
// way already.
bool Partition::AvoidsClosure(VehicleQueueId id, Tick now) {
  VehicleQueue& queue = roads_.queues[id];
  Slot& slot = queue.slots[0];
  const bool closed = roads_.ClosedAhead(queue);
  if (!closed && !KnowsOfClosure(Path(slot.next), now)) return false;
  if (queue.entrance.valid() && drivers_.Detour(slot, now)) {
    roads_.Schedule(id, now);
    return true;
  }
  queue.at_closure = closed;
  if (closed) roads_.Schedule(id, kEndOfTime);
  return closed;
}

void Partition::Admit(EntranceId main, Tick now) {
  const VehicleQueueId id =
      roads_.entrances[main].free <= now ? ChooseNextToEnter(roads_, main, now) : VehicleQueueId();
  if (id.valid()) {
    const EntranceId entrance = roads_.queues[id].waits_at;
    VehicleQueueExtra& extra = roads_.queue_extras[id];
    extra.overflow_used = extra.overflow_into.valid();
    if (roads_.entrances[entrance].RoomAt() > now) ++overflows;
    StopWaiting(roads_, id, now);
    EnterNextLink(id, main, entrance, true, now);
  }
  ScheduleMerge(roads_, main, now);
}

[[gnu::always_inline]] inline void Partition::TryToMove(VehicleQueueId id, Tick now) {
  const VehicleQueue& queue = roads_.queues[id];
  const Slot& slot = queue.slots[0];
  if (queue.waits_at.valid()) return Admit(EntranceId(slot.next->value()), now);
  if ((queue.has_rules || (slot.flags & Slot::kSwitches) != 0) && !MayGo(id, now)) return;
  if (!slot.next->valid()) {
    LogLateExit(id, EntranceId(), false, now);
    arrived_.emplace_back(Leave(id, now).vehicle, now);
    return;
  }
  const EntranceId main(slot.next->value());
  const Entrance& link = roads_.entrances[main];
  if (link.near_closure && AvoidsClosure(id, now)) return;
  const EntranceId entrance = roads_.EntranceFor(slot.next);
  if (link.first_waiting.valid() || link.free > now || roads_.entrances[entrance].RoomAt() > now) {
    return StartWaiting(roads_, id, entrance, now);
  }
  EnterNextLink(id, main, entrance, false, now);
}

void Partition::Advance(Tick from, Tick to, IdVector<ClusterId, uint32_t>& work) {
  step_start_ = from;
  crossings_.clear();
  gaps_.clear();
  const EventQueue& event_queue = roads_.event_queue;
  const EventQueue::Key end = event_queue.KeyOf(to, VehicleQueueId(0));
  for (const ClusterId cluster : clusters()) {
    if (event_queue.First(cluster) >= end) continue;
    uint32_t events = 0;
    for (EventQueue::Key key = event_queue.First(cluster); key < end;
         key = event_queue.First(cluster)) {
      TryToMove(event_queue.QueueOf(key), event_queue.TimeOf(key));
      ++events;
    }
    work[cluster] += events;
    roads_.idle[cluster] = 0;
  }
  // Written together, their cache misses overlap.
  for (const auto& [vehicle, time] : arrived_) run_->result.arrivals[vehicle] = ToSeconds(time);
  arrivals += arrived_.size();
  arrived_.clear();
}

void Partition::Collect(std::span<const Partition> partitions, Tick from) {
  for (const Partition& other : partitions) {
    if (&other == this) continue;
    for (const Crossing& crossing : other.crossings_) {
      if (Owns(crossing.queue)) roads_.Join(crossing.queue, crossing.slot);
    }
    for (const Gap& gap : other.gaps_) {
      if (Owns(gap.cluster)) SendGap(roads_, gap.entrance, gap.time, from);
    }
  }
}

EventQueue::Key Partition::NextEvent() const {
  EventQueue::Key next = EventQueue::kNothing;
  for (const ClusterId cluster : clusters()) {
    next = std::min(next, roads_.event_queue.First(cluster));
  }
  return next;
}

}  // namespace rollway::sim
