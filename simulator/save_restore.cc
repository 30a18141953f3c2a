#include "simulator/save_restore.h"

#include <algorithm>
#include <memory>

#include "simulator/merge.h"

namespace rollway::sim {
namespace {

void RestoreRoads(Roads& roads, const SavedRoads& memory) {
  for (const QueueId id : memory.queues.ids()) {
    const SavedRoads::SavedQueue& saved = memory.queues[id];
    VehicleQueue& queue = roads.queues[roads.QueueOf(id)];
    VehicleQueueExtra& extra = roads.queue_extras[roads.QueueOf(id)];
    queue.slots.Clear(saved.popped);
    queue.headway = saved.headway;
    queue.free = saved.free;
    queue.last_entered = saved.last_entered;
    queue.last_exit = saved.last_exit;
    extra.popped_before = saved.popped;
    extra.held = saved.held;
    extra.service = saved.service;
    extra.overflow_into = saved.overflow_into;
    extra.overflow_used = saved.overflow_used;
  }
  auto gap = memory.gaps.begin();
  for (const EntranceId id : memory.entrances.ids()) {
    const SavedRoads::SavedEntrance& saved = memory.entrances[id];
    Entrance& entrance = roads.entrances[id];
    entrance.free = saved.free;
    roads.entrance_extras[id].virtual_time = saved.virtual_time;
    for (uint32_t i = 0; i < saved.gaps; ++i) entrance.gaps.Push(*gap++);
    entrance.room -= static_cast<int32_t>(saved.gaps);
  }
  roads.merge_shares = memory.merge_shares;
  roads.last_turn = memory.last_turn;
}

// A vehicle that has been redirected changes to or from a side group, unless it is at the front.
VehicleQueueId QueueFor(const Roads& roads, const Vehicle& vehicle, const Position& position,
                        const SavedRoads* memory) {
  if (position.at_origin) return roads.OriginQueue(vehicle.path.front());
  const Network& network = roads.network();
  const VehicleQueueId wanted = roads.QueueFor(vehicle.path.begin());
  if (position.queue.value() >= network.lane_group_count() ||
      network.queues()[position.queue].link != vehicle.path.front()) {
    return wanted;
  }
  const VehicleQueueId held = roads.QueueOf(position.queue);
  const bool changes =
      held != wanted && roads.queues[held].entrance == roads.queues[wanted].entrance &&
      (memory == nullptr || memory->queues[position.queue].first_vehicle != vehicle.key);
  return changes ? wanted : held;
}

void SortByEntry(RingBuffer<Slot>& slots) {
  bool sorted = true;
  for (uint32_t i = 1; i < slots.size(); ++i) sorted &= slots[i - 1].entered <= slots[i].entered;
  if (sorted) return;
  std::vector<Slot> copy(slots.size());
  for (uint32_t i = 0; i < slots.size(); ++i) copy[i] = slots[i];
  std::ranges::stable_sort(copy, {}, &Slot::entered);
  for (uint32_t i = 0; i < slots.size(); ++i) slots[i] = copy[i];
}

// The first vehicle goes on as it was, unless the caller has put another there or redirected it.
void Resume(Roads& roads, VehicleQueueId id, const SavedRoads* memory, const Run& run) {
  VehicleQueue& queue = roads.queues[id];
  const Slot& first = queue.slots[0];
  const SavedRoads::SavedQueue* saved =
      memory != nullptr ? &memory->queues[queue.network_queue] : nullptr;
  if (saved != nullptr && saved->first_vehicle == run.request.vehicles[first.vehicle].key) {
    queue.decided = saved->decided;
    if (first.next->valid() && saved->waits_at == roads.EntranceFor(first.next) &&
        queue.Earliest() <= run.start) {
      StartWaiting(roads, id, saved->waits_at, run.start);
      roads.queue_extras[id].waiting_since = saved->waiting_since;
      return;
    }
  }
  roads.Wake(id, run.start);
}

}  // namespace

void Restore(Roads& roads, const Run& run) {
  const TrafficState& state = *run.request.start;
  const auto* memory = dynamic_cast<const SavedRoads*>(state.memory.get());
  if (memory != nullptr) RestoreRoads(roads, *memory);
  for (uint32_t index = 0; index < state.positions.size(); ++index) {
    const Vehicle& vehicle = run.request.vehicles[index];
    const Position& position = state.positions[index];
    const Path ahead = position.at_origin ? vehicle.path : vehicle.path.Rest();
    Slot slot =
        MakeSlot(vehicle, index, ahead.begin(), std::min(run.start, ToTicks(position.entered)));
    slot.flags |= Slot::kCarried;
    roads.queues[QueueFor(roads, vehicle, position, memory)].slots.Push(slot);
  }
  for (const VehicleQueueId id : roads.queues.ids()) {
    VehicleQueue& queue = roads.queues[id];
    roads.queue_extras[id].size_before = queue.slots.size();
    if (queue.entrance.valid())
      roads.entrances[queue.entrance].room -= static_cast<int32_t>(queue.slots.size());
    SortByEntry(queue.slots);
    // A vehicle that a caller has placed may have entered before the last one to leave.
    if (!queue.slots.empty())
      queue.last_entered = std::min(queue.last_entered, queue.slots[0].entered);
  }
  for (const VehicleQueueId id : roads.queues.ids()) {
    if (!roads.queues[id].slots.empty()) Resume(roads, id, memory, run);
  }
}

std::vector<LoadResult::Unfinished> ListVehicles(const Roads& roads) {
  size_t count = 0;
  for (const VehicleQueue& queue : roads.queues) count += queue.slots.size();
  std::vector<LoadResult::Unfinished> listed;
  listed.reserve(count);
  for (const QueueId id : roads.network().queues().ids()) {
    const VehicleQueue& queue = roads.queues[roads.QueueOf(id)];
    for (uint32_t i = 0; i < queue.slots.size(); ++i) {
      const Slot& slot = queue.slots[i];
      const bool at_origin = !queue.entrance.valid();
      listed.push_back({slot.vehicle,
                        Roads::PathOf(queue, slot),
                        {ToSeconds(slot.entered), at_origin ? QueueId() : id, at_origin}});
    }
  }
  return listed;
}

std::shared_ptr<SavedRoads> SaveRoads(const Roads& roads, std::span<const Vehicle> vehicles,
                                      Tick now) {
  auto memory = std::make_shared<SavedRoads>();
  memory->queues.reserve(roads.queues.size());
  for (const QueueId id : roads.network().queues().ids()) {
    const VehicleQueue& queue = roads.queues[roads.QueueOf(id)];
    const VehicleQueueExtra& extra = roads.queue_extras[roads.QueueOf(id)];
    memory->queues.Add(
        {.headway = queue.headway,
         .free = queue.free,
         .last_entered = queue.last_entered,
         .last_exit = queue.last_exit,
         .waiting_since = extra.waiting_since,
         .held = extra.held,
         .service = extra.service,
         .first_vehicle = queue.slots.empty() ? 0 : vehicles[queue.slots[0].vehicle].key,
         .popped = queue.slots.popped(),
         .waits_at = queue.waits_at,
         .overflow_into = extra.overflow_into,
         .overflow_used = extra.overflow_used,
         .decided = queue.decided});
  }
  for (const EntranceId id : roads.entrances.ids()) {
    const Entrance& entrance = roads.entrances[id];
    const uint32_t arrived = entrance.gaps.CountWhile([&](Tick gap) { return gap < now; });
    for (uint32_t i = arrived; i < entrance.gaps.size(); ++i)
      memory->gaps.push_back(entrance.gaps[i]);
    memory->entrances.Add(
        {entrance.free, roads.entrance_extras[id].virtual_time, entrance.gaps.size() - arrived});
  }
  memory->merge_shares = roads.merge_shares;
  memory->last_turn = roads.last_turn;
  return memory;
}

TrafficState SaveVehicles(const std::vector<LoadResult::Unfinished>& listed,
                          std::span<const Vehicle> vehicles, Tick now) {
  TrafficState state{.time = ToSeconds(now)};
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
