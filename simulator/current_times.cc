#include "simulator/current_times.h"

#include <algorithm>
#include <utility>

#include "simulator/merge.h"

namespace rollway::sim {
namespace {

bool AtBarrier(const Roads& roads, const VehicleQueue& queue, Tick now) {
  return !queue.slots.empty() && queue.Earliest() + kMeasurementPeriod <= now &&
         roads.ClosedAhead(queue);
}

// A queue that is wholly blocked counts as letting out one vehicle a period, so times stay finite.
VehiclesPerSecond MeasureDischarge(Roads& roads, VehicleQueueId id, Tick now) {
  const VehicleQueue& queue = roads.queues[id];
  VehicleQueueExtra& extra = roads.queue_extras[id];
  Tick held = std::exchange(extra.held, 0);
  if (queue.waits_at.valid()) {
    held += HeldSoFar(roads, id, now);
    extra.waiting_since = now;
  } else if (AtBarrier(roads, queue, now)) {
    held = kMeasurementPeriod;
  }
  const VehiclesPerSecond capacity =
      extra.green_share / ToSeconds(std::max<Tick>(1, queue.headway));
  const double open = 1 - (static_cast<double>(held) / kMeasurementPeriod);
  const VehiclesPerSecond rate =
      std::min(capacity, std::max(capacity * open, 1 / ToSeconds(kMeasurementPeriod)));
  extra.service = static_cast<Tick>(kTicksPerSecond / rate);
  return rate;
}

}  // namespace

bool MeasureCurrentTimes(Roads& roads, VehicleQueueId first, VehicleQueueId end,
                         const SupplyOverlay& incidents, Tick now, CurrentTimes& times) {
  bool idle = true;
  double vehicles = 0;
  VehiclesPerSecond rate = 0;
  Seconds side_group_discharge = 0;
  Seconds wait = kNever;
  for (const VehicleQueueId id : IdRange<VehicleQueueId>(first.value(), end.value())) {
    const VehicleQueue& queue = roads.queues[id];
    const LinkId link = roads.queue_extras[id].link;
    idle &= queue.slots.empty() && roads.queue_extras[id].held == 0;
    vehicles += queue.slots.size();
    if (queue.entrance.valid()) wait = std::min<Seconds>(wait, roads.queue_extras[id].added_wait);
    const VehiclesPerSecond own_rate = MeasureDischarge(roads, id, now);
    if (queue.shares_lanes && roads.HostOf(id) != id) {
      side_group_discharge = std::max(side_group_discharge, queue.slots.size() / own_rate);
    }
    if (!queue.shares_lanes ||
        !roads.network().queues()[queue.network_queue].SharesCapacityWith().valid()) {
      rate += own_rate;
    }
    const VehicleQueueId next(id.value() + 1);
    const bool more_groups = queue.entrance.valid() && next < end &&
                             roads.queues[next].entrance.valid() &&
                             roads.queue_extras[next].link == link;
    if (more_groups) continue;
    const Seconds discharge = std::max(std::exchange(vehicles, 0) / std::exchange(rate, 0),
                                       std::exchange(side_group_discharge, 0));
    if (!queue.entrance.valid()) {
      times.origin_wait[link] = static_cast<float>(discharge);
      continue;
    }
    const double pace = incidents.Touches(link) ? incidents.At(link, ToSeconds(now)).pace : 1;
    const Seconds added = roads.CalibrationOf(queue.network_queue).added;
    const Seconds running = std::max(ToSeconds(queue.run_time),
                                     ((ToSeconds(queue.FreeFlowTime()) - added) / pace) + added);
    times.link[link] =
        static_cast<float>(std::max(running + std::exchange(wait, kNever), discharge));
  }
  return idle;
}

}  // namespace rollway::sim
