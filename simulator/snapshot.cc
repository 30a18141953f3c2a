#include "simulator/snapshot.h"

#include <algorithm>
#include <memory>

#include "simulator/memory.h"
#include "simulator/waiters.h"

namespace rollway::sim {
namespace {

std::shared_ptr<const Memory> Remember(const Roads& roads, std::span<const Vehicle> vehicles,
                                       Tick now) {
  auto memory = std::make_shared<Memory>();
  memory->lines.reserve(roads.lines.size());
  for (const QueueId queue : roads.network().queues().ids()) {
    const Line& line = roads.lines[roads.LineOf(queue)];
    const LineExtra& extra = roads.line_extras[roads.LineOf(queue)];
    memory->lines.Add(
        {.headway = line.headway,
         .free = line.free,
         .last_entered = line.last_entered,
         .last_exit = line.last_exit,
         .waiting_since = extra.waiting_since,
         .held = extra.held,
         .service = extra.service,
         .first_vehicle = line.slots.empty() ? 0 : vehicles[line.slots[0].vehicle].key,
         .popped = line.slots.popped(),
         .wants = line.wants,
         .licence = extra.licence,
         .licence_used = extra.licence_used,
         .decided = line.decided});
  }
  for (const DoorId id : roads.doors.ids()) {
    const Door& door = roads.doors[id];
    const uint32_t arrived = door.gaps.CountWhile([&](Tick gap) { return gap < now; });
    for (uint32_t i = arrived; i < door.gaps.size(); ++i) memory->gaps.push_back(door.gaps[i]);
    memory->doors.Add({door.free, roads.door_extras[id].fair_clock, door.gaps.size() - arrived});
  }
  memory->claims = roads.claims;
  memory->last_turn = roads.last_turn;
  return memory;
}

void Recall(Roads& roads, const Memory& memory) {
  for (const QueueId queue : memory.lines.ids()) {
    const Memory::OfLine& saved = memory.lines[queue];
    Line& line = roads.lines[roads.LineOf(queue)];
    LineExtra& extra = roads.line_extras[roads.LineOf(queue)];
    line.slots.Clear(saved.popped);
    line.headway = saved.headway;
    line.free = saved.free;
    line.last_entered = saved.last_entered;
    line.last_exit = saved.last_exit;
    extra.popped_before = saved.popped;
    extra.held = saved.held;
    extra.service = saved.service;
    extra.licence = saved.licence;
    extra.licence_used = saved.licence_used;
  }
  auto gap = memory.gaps.begin();
  for (const DoorId id : memory.doors.ids()) {
    const Memory::OfDoor& saved = memory.doors[id];
    Door& door = roads.doors[id];
    door.free = saved.free;
    roads.door_extras[id].fair_clock = saved.fair_clock;
    for (uint32_t i = 0; i < saved.gaps; ++i) door.gaps.Push(*gap++);
    door.room -= static_cast<int32_t>(saved.gaps);
  }
  roads.claims = memory.claims;
  roads.last_turn = memory.last_turn;
}

// A vehicle that has been redirected changes to or from a side group, unless it is at the front.
LineId LineFor(const Roads& roads, const Vehicle& vehicle, const Position& position,
               const Memory* memory) {
  if (position.at_origin) return roads.OriginLine(vehicle.path.front());
  const Network& network = roads.network();
  const LineId wanted = roads.LineFor(vehicle.path.begin());
  if (position.queue.value() >= network.lane_group_count() ||
      network.queues()[position.queue].link != vehicle.path.front()) {
    return wanted;
  }
  const LineId held = roads.LineOf(position.queue);
  const bool changes =
      held != wanted && roads.lines[held].door == roads.lines[wanted].door &&
      (memory == nullptr || memory->lines[position.queue].first_vehicle != vehicle.key);
  return changes ? wanted : held;
}

void SortByEntry(Ring<Slot>& slots) {
  bool sorted = true;
  for (uint32_t i = 1; i < slots.size(); ++i) sorted &= slots[i - 1].entered <= slots[i].entered;
  if (sorted) return;
  std::vector<Slot> copy(slots.size());
  for (uint32_t i = 0; i < slots.size(); ++i) copy[i] = slots[i];
  std::ranges::stable_sort(copy, {}, &Slot::entered);
  for (uint32_t i = 0; i < slots.size(); ++i) slots[i] = copy[i];
}

// The first vehicle goes on as it was, unless the caller has put another there or redirected it.
void Resume(Roads& roads, LineId id, const Memory* memory, const Run& run) {
  Line& line = roads.lines[id];
  const Slot& first = line.slots[0];
  const Memory::OfLine* saved = memory != nullptr ? &memory->lines[line.queue] : nullptr;
  if (saved != nullptr && saved->first_vehicle == run.request.vehicles[first.vehicle].key) {
    line.decided = saved->decided;
    if (first.next->valid() && saved->wants == roads.DoorFor(first.next) &&
        line.Earliest() <= run.start) {
      StartWaiting(roads, id, saved->wants, run.start);
      roads.line_extras[id].waiting_since = saved->waiting_since;
      return;
    }
  }
  roads.Wake(id, run.start);
}

}  // namespace

void Restore(Roads& roads, const Run& run) {
  const TrafficState& state = *run.request.start;
  const auto* memory = dynamic_cast<const Memory*>(state.memory.get());
  if (memory != nullptr) Recall(roads, *memory);
  for (uint32_t index = 0; index < state.positions.size(); ++index) {
    const Vehicle& vehicle = run.request.vehicles[index];
    const Position& position = state.positions[index];
    const Path ahead = position.at_origin ? vehicle.path : vehicle.path.Rest();
    Slot slot =
        MakeSlot(vehicle, index, ahead.begin(), std::min(run.start, ToTicks(position.entered)));
    slot.flags |= Slot::kCarried;
    roads.lines[LineFor(roads, vehicle, position, memory)].slots.Push(slot);
  }
  for (const LineId id : roads.lines.ids()) {
    Line& line = roads.lines[id];
    roads.line_extras[id].size_before = line.slots.size();
    if (line.door.valid()) roads.doors[line.door].room -= static_cast<int32_t>(line.slots.size());
    SortByEntry(line.slots);
    // A vehicle that a caller has placed may have entered before the last one to leave.
    if (!line.slots.empty()) line.last_entered = std::min(line.last_entered, line.slots[0].entered);
  }
  for (const LineId id : roads.lines.ids()) {
    if (!roads.lines[id].slots.empty()) Resume(roads, id, memory, run);
  }
}

std::vector<LoadResult::Unfinished> ListVehicles(const Roads& roads) {
  size_t count = 0;
  for (const Line& line : roads.lines) count += line.slots.size();
  std::vector<LoadResult::Unfinished> listed;
  listed.reserve(count);
  for (const QueueId queue : roads.network().queues().ids()) {
    const Line& line = roads.lines[roads.LineOf(queue)];
    for (uint32_t i = 0; i < line.slots.size(); ++i) {
      const Slot& slot = line.slots[i];
      const bool at_origin = !line.door.valid();
      listed.push_back({slot.vehicle,
                        Roads::PathOf(line, slot),
                        {ToSeconds(slot.entered), at_origin ? QueueId() : queue, at_origin}});
    }
  }
  return listed;
}

TrafficState Save(const Roads& roads, const std::vector<LoadResult::Unfinished>& listed,
                  std::span<const Vehicle> vehicles, Tick now) {
  TrafficState state{.time = ToSeconds(now), .memory = Remember(roads, vehicles, now)};
  const auto pool = std::make_shared<PathPool>();
  state.paths = {pool};
  state.vehicles.reserve(listed.size());
  state.positions.reserve(listed.size());
  for (const LoadResult::Unfinished& vehicle : listed) {
    state.vehicles.emplace_back(vehicles[vehicle.vehicle]).path = pool->Add(vehicle.path.links());
    state.positions.push_back(vehicle.position);
  }
  return state;
}

}  // namespace rollway::sim
