#include "simulator/gridlock.h"

#include <algorithm>
#include <span>

#include "simulator/merge.h"
#include "simulator/side_groups.h"

namespace rollway::sim {
namespace {

constexpr Tick kMaxStandstill = 60 * kTicksPerSecond;

void AllowOverflow(Roads& roads, std::span<const VehicleQueueId> cycle, Tick now) {
  const auto stands_too_long = [&](VehicleQueueId id) {
    const VehicleQueue& queue = roads.queues[id];
    return now - std::max(queue.last_exit, queue.Earliest()) >= kMaxStandstill;
  };
  if (std::ranges::none_of(cycle, stands_too_long)) return;
  for (const VehicleQueueId id : cycle) {
    const EntranceId entrance = roads.queues[id].waits_at;
    roads.queue_extras[id].overflow_into = entrance;
    ScheduleMerge(roads, roads.entrance_extras[entrance].main, now);
  }
}

}  // namespace

void FindStuck(Roads& roads, VehicleQueueId first, VehicleQueueId end, Tick now,
               std::vector<VehicleQueueId>& stuck) {
  for (const VehicleQueueId id : IdRange<VehicleQueueId>(first.value(), end.value())) {
    const EntranceId waits_at = roads.queues[id].waits_at;
    VehicleQueueExtra& extra = roads.queue_extras[id];
    if (extra.overflow_used) {
      extra.overflow_into = {};
      extra.overflow_used = false;
      if (waits_at.valid()) ScheduleMerge(roads, roads.entrance_extras[waits_at].main, now);
    }
    if (waits_at.valid() && roads.entrances[waits_at].RoomAt() > now + kGridlockPeriod)
      stuck.push_back(id);
  }
}

bool BreakGridlock(Roads& roads, const std::vector<VehicleQueueId>& stuck, Tick now) {
  bool found = false;
  std::vector<bool> seen(stuck.size());
  std::vector<VehicleQueueId> chain;
  for (VehicleQueueId id : stuck) {
    chain.clear();
    for (;; id = FrontQueue(roads, roads.queues[id].waits_at)) {
      const auto at = std::ranges::lower_bound(stuck, id);
      if (at == stuck.end() || *at != id || seen[at - stuck.begin()]) break;
      seen[at - stuck.begin()] = true;
      chain.push_back(id);
    }
    const auto cycle = std::ranges::find(chain, id);
    if (cycle == chain.end()) continue;
    found = true;
    AllowOverflow(roads, {cycle, chain.end()}, now);
  }
  return found;
}

}  // namespace rollway::sim
