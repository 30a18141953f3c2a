#include "simulator/district.h"

#include <algorithm>
#include <utility>

#include "core/assignment/route_choice.h"
#include "simulator/sides.h"
#include "simulator/turn_rules.h"
#include "simulator/waiters.h"

namespace rollway::sim {

Slot MakeSlot(const Vehicle& vehicle, uint32_t index, const LinkId* next, Tick entered) {
  const bool switches = vehicle.user_class == UserClass::kBr && !vehicle.follows_path;
  const int flags =
      (switches ? Slot::kSwitches : 0) | (vehicle.destination.valid() ? 0 : Slot::kEndsOnLink);
  return {.entered = entered, .next = next, .vehicle = index, .flags = static_cast<uint8_t>(flags)};
}

District::District(Roads& roads, Recorder& recorder, Drivers drivers)
    : roads_(roads), recorder_(recorder), drivers_(std::move(drivers)) {}

void District::Begin(const Run& run) {
  run_ = &run;
  log_exits_ = run.request.exits;
  log_holds_ = run.request.delays && run.request.marginal_delays;
  traversals = overflows = arrivals = 0;
  exits.clear();
  holds.clear();
  run.result.paths.push_back(drivers_.Begin(run.request.vehicles));
}

void District::SetRange(ClusterId first, ClusterId end) {
  first_cluster_ = first;
  end_cluster_ = end;
  first_line_ = roads_.FirstLine(first);
  end_line_ = roads_.FirstLine(end);
}

void District::Depart(size_t first, size_t end) {
  constexpr size_t kAhead = 12;
  const std::span<const Vehicle> vehicles = run_->request.vehicles;
  for (size_t index = first; index < end; ++index) {
    if (index + kAhead < end) __builtin_prefetch(vehicles[index + kAhead].path.begin());
    const Vehicle& vehicle = vehicles[index];
    Path path = vehicle.path;
    if (!Owns(roads_.OriginLine(path.front()))) continue;
    const Tick now = std::max(run_->start, ToTicks(vehicle.depart));
    Slot slot = MakeSlot(vehicle, index, path.begin(), now);
    const Door& door = roads_.doors[DoorId(path.front().value())];
    const bool habitual = vehicle.user_class == UserClass::kPs && run_->incidents.any_closure();
    if ((slot.flags & Slot::kSwitches) != 0 ||
        (run_->request.start_on_current_best && Movable(vehicle)) || door.closed ||
        ((door.near_closure || habitual) && KnowsOfClosure(path, now))) {
      path = drivers_.SetOut(vehicle, path, now);
      if (path.begin() != slot.next) run_->result.first_paths[index] = path;
      slot.next = path.begin();
    }
    roads_.Join(roads_.OriginLine(path.front()), slot);
  }
}

// Call it just before the line's first vehicle leaves.
[[gnu::always_inline]] inline void District::NoteHold(LineId id, DoorId door, bool waited,
                                                      Tick now) {
  if (!log_holds_) return;
  Line& line = roads_.lines[id];
  Slot& slot = line.slots[0];
  if (Late(line, slot.entered, now)) {
    holds.push_back(DescribeHold(roads_, id, slot, door, waited, now, run_->start));
  } else if (slot.held_up != 0) {
    slot.held_up = 0;
  }
}

// Takes the line's first vehicle out of it. Its slot lasts until another joins the line.
[[gnu::always_inline]] inline const Slot& District::Leave(LineId id, Tick now) {
  Line& line = roads_.lines[id];
  if (line.has_rules) UseTurn(roads_, line, now);
  Slot& slot = line.slots[0];
  line.free = std::max(line.Earliest(), now - line.Leeway()) + line.headway;
  line.slots.Pop();
  __builtin_prefetch(line.slots[1].next);
  __builtin_prefetch(&line.slots[5]);
  line.decided = false;
  line.time_spent += now - slot.entered;
  recorder_.Note(line, slot, now);
  roads_.Wake(id, now);
  if (line.shares_lanes) UseSharedLanes(roads_, id, now);
  if (line.door.valid()) {
    ++traversals;
    if (Owns(line.door_cluster)) {
      SendGap(roads_, line.door, now + line.wave, step_start_);
    } else {
      gaps_.push_back({line.door_cluster, line.door, now + line.wave});
    }
  }
  if (log_exits_) exits.push_back({ToSeconds(now), slot.vehicle, line.queue});
  if ((slot.flags & Slot::kCarried) != 0) {
    slot.flags &= ~Slot::kCarried;
    run_->result.first_exits[slot.vehicle] = ToSeconds(now);
  }
  return slot;
}

// Moves the line's first vehicle into its next link.
[[gnu::always_inline]] inline void District::Pass(LineId id, DoorId main, DoorId door_id,
                                                  bool waited, Tick now) {
  NoteHold(id, door_id, waited, now);
  Door& link = roads_.doors[main];
  link.free = std::max(link.free, now - link.leeway) + link.headway;
  Door& door = roads_.doors[door_id];
  --door.room;
  if (door.room < 0 && !door.gaps.empty() && door.gaps[0] <= now) {
    door.gaps.Pop();
    ++door.room;
  }
  const Slot& slot = Leave(id, now);
  const LineId next = door.has_sides ? roads_.LineFor(slot.next) : door.line;
  if (Owns(next)) {
    roads_.Join(next, slot, now, slot.next + 1);
  } else {
    Slot& crossed = crossings_.emplace_back(next, slot).slot;
    crossed.entered = now;
    ++crossed.next;
  }
}

// Lets a driver choose and applies the turn's rules. If they hold it back, schedules it for then.
bool District::MayGo(LineId id, Tick now) {
  Line& line = roads_.lines[id];
  if (line.shares_lanes && IsHemmedIn(roads_, id)) {
    roads_.Schedule(id, kEndOfTime);
    return false;
  }
  const Tick at_node = line.has_rules ? ReachesNode(roads_, line, run_->incidents) : now;
  Tick time = at_node;
  if (at_node <= now) {
    Slot& slot = line.slots[0];
    if ((slot.flags & Slot::kSwitches) != 0 && line.door.valid() &&
        !std::exchange(line.decided, true)) {
      drivers_.Reconsider(line.queue, slot, now);
    }
    const Tick from = line.shares_lanes ? std::max(now, SharedLanesFree(roads_, id)) : now;
    if (line.has_rules) time = MayTurn(roads_, line, at_node, from);
  }
  if (time > now) roads_.Schedule(id, time);
  return time <= now;
}

// Whether a driver at the start of `path` knows of a closure that would stop the vehicle on it. One
// is signposted where its dead end begins, and known everywhere once it has lasted.
bool District::KnowsOfClosure(Path path, Tick now) const {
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
    signposted = signposted && roads_.door_extras[DoorId(link.value())].dead_end;
    reached += roads_.network().links()[link].free_flow_time;
  }
  return false;
}

// Returns whether the line's first vehicle stays out of the dead end before it, for now. With no
// way round, it drives up to the barrier and waits. Those at an origin have looked for a way
// already.
bool District::TurnsAway(LineId id, Tick now) {
  Line& line = roads_.lines[id];
  Slot& slot = line.slots[0];
  const bool closed = roads_.ClosedAhead(line);
  if (!closed && !KnowsOfClosure(Path(slot.next), now)) return false;
  if (line.door.valid() && drivers_.Detour(slot, now)) {
    roads_.Schedule(id, now);
    return true;
  }
  line.barred = closed;
  if (closed) roads_.Schedule(id, kEndOfTime);
  return closed;
}

void District::Admit(DoorId main, Tick now) {
  const LineId id = roads_.doors[main].free <= now ? ChooseWaiter(roads_, main, now) : LineId();
  if (id.valid()) {
    const DoorId door = roads_.lines[id].wants;
    LineExtra& extra = roads_.line_extras[id];
    extra.licence_used = extra.licence.valid();
    if (roads_.doors[door].RoomAt() > now) ++overflows;
    StopWaiting(roads_, id, now);
    Pass(id, main, door, true, now);
  }
  ScheduleWaiters(roads_, main, now);
}

[[gnu::always_inline]] inline void District::Attempt(LineId id, Tick now) {
  const Line& line = roads_.lines[id];
  const Slot& slot = line.slots[0];
  if (line.wants.valid()) return Admit(DoorId(slot.next->value()), now);
  if ((line.has_rules || (slot.flags & Slot::kSwitches) != 0) && !MayGo(id, now)) return;
  if (!slot.next->valid()) {
    NoteHold(id, DoorId(), false, now);
    arrived_.emplace_back(Leave(id, now).vehicle, now);
    return;
  }
  const DoorId main(slot.next->value());
  const Door& link = roads_.doors[main];
  if (link.near_closure && TurnsAway(id, now)) return;
  const DoorId door = roads_.DoorFor(slot.next);
  if (link.first_waiter.valid() || link.free > now || roads_.doors[door].RoomAt() > now) {
    return StartWaiting(roads_, id, door, now);
  }
  Pass(id, main, door, false, now);
}

void District::Advance(Tick from, Tick to, IdVector<ClusterId, uint32_t>& work) {
  step_start_ = from;
  crossings_.clear();
  gaps_.clear();
  const Agenda& agenda = roads_.agenda;
  const Agenda::Key end = agenda.KeyOf(to, LineId(0));
  for (const ClusterId cluster : clusters()) {
    if (agenda.First(cluster) >= end) continue;
    uint32_t events = 0;
    for (Agenda::Key key = agenda.First(cluster); key < end; key = agenda.First(cluster)) {
      Attempt(agenda.LineOf(key), agenda.TimeOf(key));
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

void District::Collect(std::span<const District> districts, Tick from) {
  for (const District& other : districts) {
    if (&other == this) continue;
    for (const Crossing& crossing : other.crossings_) {
      if (Owns(crossing.line)) roads_.Join(crossing.line, crossing.slot);
    }
    for (const Gap& gap : other.gaps_) {
      if (Owns(gap.cluster)) SendGap(roads_, gap.door, gap.time, from);
    }
  }
}

Agenda::Key District::NextEvent() const {
  Agenda::Key next = Agenda::kNothing;
  for (const ClusterId cluster : clusters()) {
    next = std::min(next, roads_.agenda.First(cluster));
  }
  return next;
}

}  // namespace rollway::sim
