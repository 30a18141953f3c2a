#include "simulator/conditions.h"

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "simulator/waiters.h"

namespace rollway::sim {
namespace {

// What is left of the running headway changes too, so that a cut never outlasts its end.
void SetHeadway(Roads& roads, LineId id, Tick headway, Tick now) {
  Line& line = roads.lines[id];
  if (headway == line.headway) return;
  if (line.free > now) {
    const double scale = static_cast<double>(headway) / static_cast<double>(line.headway);
    line.free = now + static_cast<Tick>(static_cast<double>(line.free - now) * scale);
  }
  line.headway = headway;
  roads.WakeUnlessWaiting(id, now);
}

// Opened lanes let more vehicles in, and hold them. Returns whether the door has changed.
bool Widen(Roads& roads, DoorId id, LinkId link, double widening) {
  Door& door = roads.doors[id];
  DoorExtra& extra = roads.door_extras[id];
  const Tick headway = Headway(roads.Intake(link) * (1 + widening));
  const auto lent = static_cast<int32_t>(std::min(1e9, std::ceil(extra.storage * widening)));
  if (headway == door.headway && lent == extra.lent) return false;
  door.headway = headway;
  door.room += lent - std::exchange(extra.lent, lent);
  return true;
}

// A lane that is shut takes its gaps with it, so the others do not wait for them.
void DropLentGaps(Door& door, Tick now) {
  const uint32_t arrived = door.gaps.CountWhile([&](Tick gap) { return gap < now; });
  door.gaps.Pop(arrived);
  door.room += static_cast<int32_t>(arrived);
  const int32_t dropped = std::clamp(-door.room, 0, static_cast<int32_t>(door.gaps.size()));
  door.gaps.PopBack(static_cast<uint32_t>(dropped));
  door.room += dropped;
}

void LeaveClosedOrigin(Roads& roads, LinkId link, Drivers& drivers, const Run& run, Tick now) {
  const LineId id = roads.OriginLine(link);
  Ring<Slot>& slots = roads.lines[id].slots;
  std::vector<Slot> staying;
  for (uint32_t i = 0; i < slots.size(); ++i) {
    Slot slot = slots[i];
    const Path path = drivers.SetOut(run.request.vehicles[slot.vehicle], Path(slot.next), now);
    if (path.front() == link) {
      staying.push_back(slot);
      continue;
    }
    run.result.first_paths[slot.vehicle] = path;
    slot.next = path.begin();
    slot.entered = now;
    roads.Join(roads.OriginLine(path.front()), slot);
  }
  const auto gone = static_cast<uint32_t>(slots.size() - staying.size());
  slots.Pop(gone);
  for (uint32_t i = 0; i < slots.size(); ++i) slots[i] = staying[i];
  roads.Wake(id, now);
}

// A link with no turns, such as a centroid's connector, is no way on.
void MarkDeadEnds(Roads& roads, const SupplyOverlay& incidents, Tick now) {
  const Network& network = roads.network();
  const auto door = [&](LinkId link) -> Door& { return roads.doors[DoorId(link.value())]; };
  const auto dead_end = [&](LinkId link) -> bool& {
    return roads.door_extras[DoorId(link.value())].dead_end;
  };
  const auto leads_on = [&](LinkId link) {
    return std::ranges::any_of(network.TurnsFrom(link), [&](TurnId turn) {
      const LinkId next = network.turns()[turn].to;
      return roads.turn_closed[turn] == 0 && !dead_end(next) && network.TurnsFrom(next).size() > 0;
    });
  };
  for (const LinkId link : network.links().ids()) {
    door(link).near_closure = dead_end(link) = door(link).closed;
  }
  std::vector<LinkId> pending;
  const auto mark_if_dead_end = [&](LinkId link) {
    if (dead_end(link) || leads_on(link)) return;
    door(link).near_closure = dead_end(link) = true;
    pending.push_back(link);
  };
  for (const LinkId link : incidents.links()) {
    if (door(link).closed) pending.push_back(link);
    for (const SupplyOverlay::TurnClosure& closure : incidents.TurnClosuresInto(link)) {
      if (!incidents.Closed(closure.turn, ToSeconds(now))) continue;
      door(link).near_closure = true;
      mark_if_dead_end(closure.turn.from);
    }
  }
  while (!pending.empty()) {
    const NodeId node = network.links()[pending.back()].tail;
    pending.pop_back();
    std::ranges::for_each(network.LinksIn(node), mark_if_dead_end);
  }
}

// Sets the closures of a link and of the turns into it. Returns whether any has changed.
bool SetClosures(Roads& roads, LinkId link, const SupplyOverlay& incidents, Seconds now) {
  const bool closed = incidents.Closed(link, now);
  bool changed = std::exchange(roads.doors[DoorId(link.value())].closed, closed) != closed;
  for (const SupplyOverlay::TurnClosure& closure : incidents.TurnClosuresInto(link)) {
    const uint8_t turn_closed = incidents.Closed(closure.turn, now) ? 1 : 0;
    const TurnId turn = roads.network().FindTurn(closure.turn.from, link);
    changed |= std::exchange(roads.turn_closed[turn], turn_closed) != turn_closed;
  }
  return changed;
}

// Those who wait to enter a link stop waiting once it, or their turn into it, has closed.
void DismissWaiters(Roads& roads, DoorId main, Tick now) {
  for (LineId next = roads.doors[main].first_waiter; next.valid();) {
    const LineId id = std::exchange(next, roads.line_extras[next].next_waiter);
    if (!roads.ClosedAhead(roads.lines[id])) continue;
    StopWaiting(roads, id, now);
    roads.Wake(id, now);
  }
  ScheduleWaiters(roads, main, now);
}

}  // namespace

bool SetCondition(Roads& roads, LinkId link, const SupplyOverlay& incidents, Tick now) {
  const Network& network = roads.network();
  if (!network.links()[link].open) return false;
  const SupplyOverlay::Period period = incidents.At(link, ToSeconds(now));
  const bool slowed =
      std::ranges::any_of(incidents.Periods(link), [](const auto& p) { return p.pace < 1; });
  const bool narrowed = incidents.At(link, ToSeconds(now - 1)).widening > period.widening;
  bool widened = narrowed;
  for (const QueueId group : network.LaneGroups(link)) {
    const LineId id = roads.LineOf(group);
    roads.lines[id].has_rules |= slowed;
    const double share = period.capacity * roads.CalibrationOf(group).capacity;
    SetHeadway(roads, id, Headway(network.queues()[group].capacity * share), now);
    widened |= Widen(roads, roads.lines[id].door, link, period.widening);
    if (narrowed) DropLentGaps(roads.doors[roads.lines[id].door], now);
  }
  if (widened) ScheduleWaiters(roads, DoorId(link.value()), now);
  if (!SetClosures(roads, link, incidents, ToSeconds(now))) return false;
  DismissWaiters(roads, DoorId(link.value()), now);
  return true;
}

void FaceClosures(Roads& roads, Drivers& drivers, const Run& run, Tick now) {
  if (run.incidents.any_closure()) MarkDeadEnds(roads, run.incidents, now);
  for (const LineId id : roads.lines.ids()) {
    if (std::exchange(roads.lines[id].barred, false)) roads.Wake(id, now);
  }
  for (const LinkId link : run.incidents.links()) {
    if (roads.doors[DoorId(link.value())].closed) LeaveClosedOrigin(roads, link, drivers, run, now);
  }
}

}  // namespace rollway::sim
