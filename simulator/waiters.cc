#include "simulator/waiters.h"

#include <algorithm>
#include <utility>

#include "simulator/turn_rules.h"

namespace rollway::sim {
namespace {

// A claim stays this close to its link's fair clock, so that neither a quiet spell nor a busy one
// is remembered for long.
constexpr Tick kClaimMemory = 12 * kTicksPerSecond;

Tick RoomFor(const Roads& roads, LineId id) {
  const DoorId door = roads.lines[id].wants;
  return roads.line_extras[id].licence == door ? kLongAgo : roads.doors[door].RoomAt();
}

Tick UpdateClaim(Roads& roads, LineId id, const DoorExtra& link) {
  const Line& line = roads.lines[id];
  Claim& claim = roads.claims[roads.line_extras[id].first_claim + link.rank];
  const Tick most = link.fair_clock + kClaimMemory + (2 * line.headway);
  const uint32_t served = line.slots.popped() - std::exchange(claim.popped, line.slots.popped());
  const double used = static_cast<double>(served) * static_cast<double>(line.headway);
  claim.used += static_cast<Tick>(std::min(used, static_cast<double>(kEndOfTime)));
  return claim.used = std::clamp(claim.used, link.fair_clock - kClaimMemory, most);
}

// Returns whether the line had to go back and wait for green.
bool TurnBackAtRed(Roads& roads, LineId id, Tick now) {
  const Turn* turn = roads.TurnAhead(roads.lines[id]);
  if (turn == nullptr || !turn->signal.valid()) return false;
  const Tick green = ToTicks(roads.network().signals()[turn->signal].NextGreen(ToSeconds(now)));
  if (green <= now) return false;
  StopWaiting(roads, id, now);
  roads.Schedule(id, green);
  return true;
}

}  // namespace

void StartWaiting(Roads& roads, LineId id, DoorId door, Tick now) {
  Line& line = roads.lines[id];
  LineExtra& extra = roads.line_extras[id];
  const Turn* turn = line.has_rules ? roads.TurnAhead(line) : nullptr;
  line.wants = door;
  extra.yields = turn != nullptr && turn->yields;
  extra.waiting_since = now;
  const DoorId main(line.slots[0].next->value());
  LineId* link = &roads.doors[main].first_waiter;
  if (link->valid()) roads.Schedule(std::max(*link, id), kEndOfTime);
  while (*link < id) link = &roads.line_extras[*link].next_waiter;
  extra.next_waiter = std::exchange(*link, id);
  ScheduleWaiters(roads, main, now);
}

void StopWaiting(Roads& roads, LineId id, Tick now) {
  Line& line = roads.lines[id];
  LineExtra& extra = roads.line_extras[id];
  LineId* link = &roads.doors[DoorId(line.slots[0].next->value())].first_waiter;
  while (*link != id) link = &roads.line_extras[*link].next_waiter;
  *link = extra.next_waiter;
  extra.held += HeldSoFar(roads, id, now);
  line.wants = {};
}

void ScheduleWaiters(Roads& roads, DoorId main, Tick now) {
  const Door& door = roads.doors[main];
  if (!door.first_waiter.valid()) return;
  Tick room = kEndOfTime;
  for (LineId id = door.first_waiter; id.valid(); id = roads.line_extras[id].next_waiter) {
    room = std::min(room, RoomFor(roads, id));
  }
  roads.Schedule(door.first_waiter, std::max({now, door.free, room}));
}

LineId ChooseWaiter(Roads& roads, DoorId main, Tick now) {
  DoorExtra& link = roads.door_extras[main];
  LineId next = roads.doors[main].first_waiter;
  const bool contested = roads.line_extras[next].next_waiter.valid();
  LineId chosen;
  std::pair<bool, Tick> best;
  while (next.valid()) {
    const LineId id = std::exchange(next, roads.line_extras[next].next_waiter);
    if (RoomFor(roads, id) > now) continue;
    if (roads.lines[id].signalled && TurnBackAtRed(roads, id, now)) continue;
    if (!contested) return id;
    const bool yields = roads.line_extras[id].yields && !PushesIn(roads, roads.lines[id], now);
    const std::pair rank(yields, UpdateClaim(roads, id, link));
    if (!chosen.valid() || rank < best) {
      chosen = id;
      best = rank;
    }
  }
  if (chosen.valid()) link.fair_clock = std::max(link.fair_clock, best.second);
  return chosen;
}

void TrackGap(Roads& roads, DoorId id, Tick time, Tick settled) {
  Door& door = roads.doors[id];
  if (door.gaps.full()) {
    while (!door.gaps.empty() &&
           door.gaps[0] < std::clamp(door.RoomLastsUntil(settled), settled, roads.tracked_from)) {
      door.gaps.Pop();
      ++door.room;
    }
    if (door.gaps.size() >= door.gaps.capacity() / 4 * 3) door.gaps.Grow();
  }
  const bool awaited = static_cast<int32_t>(door.gaps.size()) + door.room == 0;
  door.gaps.Push() = time;
  if (!awaited) return;
  // Until now, the waiters did not know when there would be room.
  const Door& main = door.split ? roads.doors[roads.door_extras[id].main] : door;
  if (!main.first_waiter.valid()) return;
  const Agenda::Seat& seat = roads.lines[main.first_waiter].seat;
  const Agenda::Key key = roads.agenda.KeyOf(std::max(time, main.free), main.first_waiter);
  if (key < roads.agenda.At(seat)) roads.agenda.Set(seat, key);
}

Tick HeldSoFar(const Roads& roads, LineId id, Tick now) {
  const Line& line = roads.lines[id];
  const Tick from = std::max(line.Earliest() + line.Leeway(), roads.line_extras[id].waiting_since);
  return std::max<Tick>(0, now - from);
}

}  // namespace rollway::sim
