#include "simulator/supply_changes.h"

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "simulator/merge.h"

namespace rollway::sim {
namespace {

// The rest of the headway in progress is scaled too, so that a capacity cut stops acting when it
// ends.
void SetHeadway(Roads& roads, VehicleQueueId id, Tick headway, Tick now) {
  VehicleQueue& queue = roads.queues[id];
  if (headway == queue.headway) return;
  // The headways that it owes, or may still make up, stay as many.
  if (queue.free > now - queue.CatchUpTime()) {
    const double scale = static_cast<double>(headway) / static_cast<double>(queue.headway);
    queue.free = now + static_cast<Tick>(static_cast<double>(queue.free - now) * scale);
  }
  queue.headway = headway;
  roads.WakeUnlessWaiting(id, now);
}

// Opened lanes let more vehicles in, and hold them. Returns whether the entrance has changed.
bool Widen(Roads& roads, EntranceId id, LinkId link, double widening) {
  Entrance& entrance = roads.entrances[id];
  EntranceExtra& extra = roads.entrance_extras[id];
  const Tick headway = Headway(roads.Intake(link) * (1 + widening));
  const auto added_storage =
      static_cast<int32_t>(std::min(1e9, std::ceil(extra.storage * widening)));
  if (headway == entrance.headway && added_storage == extra.added_storage) return false;
  entrance.headway = headway;
  entrance.room += added_storage - std::exchange(extra.added_storage, added_storage);
  return true;
}

// When an opened lane is shut again, the gaps that travel back along it are dropped, so that the
// other lanes do not wait for them.
void DropGapsOfShutLanes(Entrance& entrance, Tick now) {
  const uint32_t arrived = entrance.gaps.CountWhile([&](Tick gap) { return gap < now; });
  entrance.gaps.Pop(arrived);
  entrance.room += static_cast<int32_t>(arrived);
  const int32_t dropped = std::clamp(-entrance.room, 0, static_cast<int32_t>(entrance.gaps.size()));
  entrance.gaps.PopBack(static_cast<uint32_t>(dropped));
  entrance.room += dropped;
}

void LeaveClosedOrigin(Roads& roads, LinkId link, DriverModel& drivers, const Run& run, Tick now) {
  const VehicleQueueId id = roads.OriginQueue(link);
  RingBuffer<Slot>& slots = roads.queues[id].slots;
  std::vector<Slot> staying;
  for (uint32_t i = 0; i < slots.size(); ++i) {
    Slot slot = slots[i];
    const Path path =
        drivers.ChooseAtOrigin(run.request.vehicles[slot.vehicle], Path(slot.next), now);
    if (path.front() == link) {
      staying.push_back(slot);
      continue;
    }
    run.result.first_paths[slot.vehicle] = path;
    slot.next = path.begin();
    slot.entered = now;
    roads.Join(roads.OriginQueue(path.front()), slot);
  }
  const auto gone = static_cast<uint32_t>(slots.size() - staying.size());
  slots.Pop(gone);
  for (uint32_t i = 0; i < slots.size(); ++i) slots[i] = staying[i];
  roads.Wake(id, now);
}

// A link with no turns, such as a centroid's connector, is no way on.
void MarkDeadEnds(Roads& roads, const SupplyOverlay& incidents, Tick now) {
  const Network& network = roads.network();
  const auto entrance = [&](LinkId link) -> Entrance& {
    return roads.entrances[EntranceId(link.value())];
  };
  const auto dead_end = [&](LinkId link) -> bool& {
    return roads.entrance_extras[EntranceId(link.value())].dead_end;
  };
  const auto leads_on = [&](LinkId link) {
    return std::ranges::any_of(network.TurnsFrom(link), [&](TurnId turn) {
      const LinkId next = network.turns()[turn].to;
      return roads.turn_closed[turn] == 0 && !dead_end(next) && network.TurnsFrom(next).size() > 0;
    });
  };
  for (const LinkId link : network.links().ids()) {
    entrance(link).near_closure = dead_end(link) = entrance(link).closed;
  }
  std::vector<LinkId> pending;
  const auto mark_if_dead_end = [&](LinkId link) {
    if (dead_end(link) || leads_on(link)) return;
    entrance(link).near_closure = dead_end(link) = true;
    pending.push_back(link);
  };
  for (const LinkId link : incidents.links()) {
    if (entrance(link).closed) pending.push_back(link);
    for (const SupplyOverlay::TurnClosure& closure : incidents.TurnClosuresInto(link)) {
      if (!incidents.Closed(closure.turn, ToSeconds(now))) continue;
      entrance(link).near_closure = true;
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
  bool changed = std::exchange(roads.entrances[EntranceId(link.value())].closed, closed) != closed;
  for (const SupplyOverlay::TurnClosure& closure : incidents.TurnClosuresInto(link)) {
    const uint8_t turn_closed = incidents.Closed(closure.turn, now) ? 1 : 0;
    const TurnId turn = roads.network().FindTurn(closure.turn.from, link);
    changed |= std::exchange(roads.turn_closed[turn], turn_closed) != turn_closed;
  }
  return changed;
}

// Those who wait to enter a link stop waiting once it, or their turn into it, has closed.
void StopWaitingIfClosed(Roads& roads, EntranceId main, Tick now) {
  for (VehicleQueueId next = roads.entrances[main].first_waiting; next.valid();) {
    const VehicleQueueId id = std::exchange(next, roads.queue_extras[next].next_waiting);
    if (!roads.ClosedAhead(roads.queues[id])) continue;
    StopWaiting(roads, id, now);
    roads.Wake(id, now);
  }
  ScheduleMerge(roads, main, now);
}

// An incident takes its share of a bottleneck's capacity. The usual discharge holds if it is lower.
double ExitShare(const Roads& roads, LinkId link, const SupplyOverlay::Period& period) {
  if (roads.exit_shares.empty()) return period.capacity;
  const ExitShares& shares = roads.exit_shares[link];
  const bool cut = period.capacity < 1 + period.widening;
  const double left = (period.capacity - period.widening) * shares.capacity;
  return (cut ? std::min(left, shares.usual) : shares.usual) + period.widening;
}

}  // namespace

void SetExitCapacity(Roads& roads, LinkId link, const SupplyOverlay::Period& period, Tick now) {
  const Network& network = roads.network();
  for (const QueueId group : network.LaneGroups(link)) {
    const double share = ExitShare(roads, link, period) * roads.CalibrationOf(group).capacity;
    SetHeadway(roads, roads.QueueOf(group), Headway(network.queues()[group].capacity * share), now);
  }
}

bool SetCondition(Roads& roads, LinkId link, const SupplyOverlay& incidents, Tick now) {
  const Network& network = roads.network();
  if (!network.links()[link].open) return false;
  const SupplyOverlay::Period period = incidents.At(link, ToSeconds(now));
  const bool slowed =
      std::ranges::any_of(incidents.Periods(link), [](const auto& p) { return p.pace < 1; });
  const bool narrowed = incidents.At(link, ToSeconds(now - 1)).widening > period.widening;
  bool widened = narrowed;
  SetExitCapacity(roads, link, period, now);
  for (const QueueId group : network.LaneGroups(link)) {
    const VehicleQueueId id = roads.QueueOf(group);
    roads.queues[id].has_rules |= slowed;
    widened |= Widen(roads, roads.queues[id].entrance, link, period.widening);
    if (narrowed) DropGapsOfShutLanes(roads.entrances[roads.queues[id].entrance], now);
  }
  if (widened) ScheduleMerge(roads, EntranceId(link.value()), now);
  if (!SetClosures(roads, link, incidents, ToSeconds(now))) return false;
  StopWaitingIfClosed(roads, EntranceId(link.value()), now);
  return true;
}

void RespondToClosures(Roads& roads, DriverModel& drivers, const Run& run, Tick now) {
  if (run.incidents.any_closure()) MarkDeadEnds(roads, run.incidents, now);
  for (const VehicleQueueId id : roads.queues.ids()) {
    if (std::exchange(roads.queues[id].at_closure, false)) roads.Wake(id, now);
  }
  for (const LinkId link : run.incidents.links()) {
    if (roads.entrances[EntranceId(link.value())].closed)
      LeaveClosedOrigin(roads, link, drivers, run, now);
  }
}

}  // namespace rollway::sim
