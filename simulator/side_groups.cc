#include "simulator/side_groups.h"

#include <algorithm>

#include "simulator/marginal_delays.h"

namespace rollway::sim {
namespace {

constexpr double kAllLanes = 0.999;

uint32_t PlacesIn(const Queue& side) {
  return static_cast<uint32_t>(std::clamp(side.storage, 1.0, 1e9));
}

bool EnteredBefore(const VehicleQueue& side, uint32_t place, const VehicleQueue& host) {
  return place < side.slots.size() && side.slots[place].entered < host.slots[0].entered;
}

bool InBay(const Roads& roads, VehicleQueueId id) {
  return roads.network().queues()[roads.queues[id].network_queue].bay;
}

// The share of the host's lanes in which its first vehicle finds others waiting at the side. They
// take up all once there are more of them than their own lanes hold. Those who find a bay full
// wait in the one lane beside it.
double LanesTaken(const Roads& roads, VehicleQueueId host_id) {
  const auto& queues = roads.network().queues();
  const VehicleQueue& host = roads.queues[host_id];
  double taken = 0;
  for (const VehicleQueueId id : roads.SideGroupsOf(host_id)) {
    const VehicleQueue& side = roads.queues[id];
    if (!EnteredBefore(side, 0, host)) continue;
    const Queue& group = queues[side.network_queue];
    const bool overflows = EnteredBefore(side, PlacesIn(group), host);
    if (!group.bay) {
      if (overflows) return 1;
      taken += group.capacity / queues[host.network_queue].capacity;
    } else if (overflows) {
      const Link& link = roads.network().links()[group.link];
      taken += link.capacity / link.lanes / queues[host.network_queue].capacity;
    }
  }
  return taken;
}

// How many of the host's vehicles a side group's first may pass: those that stand beside its bay.
uint32_t MayPass(const Queue& side, const Queue& host) {
  if (!side.bay) return 0;
  return static_cast<uint32_t>(std::min(side.storage * host.capacity / side.capacity, 1e9));
}

}  // namespace

bool IsBlockedInSharedLanes(const Roads& roads, VehicleQueueId id) {
  const VehicleQueueId host_id = roads.HostOf(id);
  if (id == host_id) return LanesTaken(roads, id) > kAllLanes;
  const VehicleQueue& host = roads.queues[host_id];
  const VehicleQueue& side = roads.queues[id];
  const auto& queues = roads.network().queues();
  const uint32_t place = MayPass(queues[side.network_queue], queues[host.network_queue]);
  return place < host.slots.size() && host.slots[place].entered <= side.slots[0].entered;
}

// A vehicle at the side may leave abreast of one of the host's. If it had to wait a headway, the
// host's next would always be ready as soon.
Tick SharedLanesFree(const Roads& roads, VehicleQueueId id) {
  const VehicleQueueId host_id = roads.HostOf(id);
  const VehicleQueue& host = roads.queues[host_id];
  if (id != host_id) return InBay(roads, id) ? kLongAgo : host.free - host.headway;
  const double taken = LanesTaken(roads, id);
  if (taken == 0) return kLongAgo;
  return host.last_exit + static_cast<Tick>(static_cast<double>(host.headway) / (1 - taken));
}

void UseSharedLanes(Roads& roads, VehicleQueueId id, Tick now) {
  const VehicleQueueId host_id = roads.HostOf(id);
  if (id == host_id) {
    for (const VehicleQueueId side : roads.SideGroupsOf(id)) roads.WakeUnlessWaiting(side, now);
    return;
  }
  VehicleQueue& host = roads.queues[host_id];
  if (!InBay(roads, id)) host.free = std::max(host.free, now - host.CatchUpTime()) + host.headway;
  roads.WakeUnlessWaiting(host_id, now);
}

Tick TakenBySideGroups(const Roads& roads, VehicleQueueId id) {
  const VehicleQueue& host = roads.queues[id];
  return host.headway * std::ranges::count_if(roads.SideGroupsOf(id), [&](VehicleQueueId side) {
           return !InBay(roads, side) && roads.queues[side].last_exit >= host.last_exit;
         });
}

Tick OverflowLasts(const Roads& roads, VehicleQueueId id) {
  Tick longest = 0;
  for (const VehicleQueueId side : roads.SideGroupsOf(id)) {
    const VehicleQueue& queue = roads.queues[side];
    const Tick excess =
        Tick{queue.slots.size()} - PlacesIn(roads.network().queues()[queue.network_queue]);
    longest = std::max(longest, excess * roads.queue_extras[side].service);
  }
  return longest;
}

VehicleQueueId BlockingQueue(const Roads& roads, VehicleQueueId id, Tick exit) {
  const auto held_by = [&](VehicleQueueId other_id, Tick within) {
    const VehicleQueue& other = roads.queues[other_id];
    return exit - other.last_exit <= within && other.last_exit > roads.queues[id].last_exit &&
           other.last_entered <= roads.queues[id].slots[0].entered &&
           Late(other, other.last_entered, other.last_exit);
  };
  const VehicleQueueId host = roads.HostOf(id);
  if (id != host) {
    return held_by(host, InBay(roads, id) ? 0 : roads.queues[host].headway) ? host
                                                                            : VehicleQueueId();
  }
  for (const VehicleQueueId side : roads.SideGroupsOf(id)) {
    if (held_by(side, 0)) return side;
  }
  return {};
}

VehicleQueueId FrontQueue(const Roads& roads, EntranceId entrance) {
  const VehicleQueueId host = roads.entrances[entrance].queue;
  VehicleQueueId front = host;
  for (const VehicleQueueId id : roads.SideGroupsOf(host)) {
    if (roads.queues[id].at_closure) continue;
    const VehicleQueue& other = roads.queues[front];
    if (other.slots.empty() || EnteredBefore(roads.queues[id], 0, other)) front = id;
  }
  return front;
}

}  // namespace rollway::sim
