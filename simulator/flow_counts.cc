#include "simulator/flow_counts.h"

#include <utility>

namespace rollway::sim {

void CountFlows(Roads& roads, VehicleQueueId first, VehicleQueueId end, Tick now,
                IdVector<LinkId, LinkFlow>& flows) {
  for (const VehicleQueueId id : IdRange<VehicleQueueId>(first.value(), end.value())) {
    VehicleQueue& queue = roads.queues[id];
    if (!queue.entrance.valid()) continue;
    VehicleQueueExtra& extra = roads.queue_extras[id];
    LinkFlow& flow = flows[extra.link];
    const uint32_t left =
        queue.slots.popped() - std::exchange(extra.popped_before, queue.slots.popped());
    flow.left += left;
    flow.entered +=
        left + queue.slots.size() - std::exchange(extra.size_before, queue.slots.size());
    flow.travel_time += static_cast<float>(ToSeconds(std::exchange(queue.time_spent, 0)));
    flow.queue += queue.Overdue(now);
  }
}

}  // namespace rollway::sim
