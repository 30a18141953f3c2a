#include "simulator/sides.h"

#include <algorithm>

#include "simulator/marginal_delays.h"

namespace rollway::sim {
namespace {

constexpr double kAllLanes = 0.999;

uint32_t PlacesIn(const Queue& side) {
  return static_cast<uint32_t>(std::clamp(side.storage, 1.0, 1e9));
}

bool EnteredBefore(const Line& side, uint32_t place, const Line& host) {
  return place < side.slots.size() && side.slots[place].entered < host.slots[0].entered;
}

// The share of the host's lanes in which its first vehicle finds others waiting at the side. They
// take up all once there are more of them than their own lanes hold.
double LanesTaken(const Roads& roads, LineId host_id) {
  const auto& queues = roads.network().queues();
  const Line& host = roads.lines[host_id];
  double taken = 0;
  for (const LineId id : roads.SidesOf(host_id)) {
    const Line& side = roads.lines[id];
    const Queue& group = queues[side.queue];
    if (EnteredBefore(side, PlacesIn(group), host)) return 1;
    if (EnteredBefore(side, 0, host)) taken += group.capacity / queues[host.queue].capacity;
  }
  return taken;
}

}  // namespace

bool IsHemmedIn(const Roads& roads, LineId id) {
  const LineId host_id = roads.HostOf(id);
  if (id == host_id) return LanesTaken(roads, id) > kAllLanes;
  const Line& host = roads.lines[host_id];
  return !host.slots.empty() && !EnteredBefore(roads.lines[id], 0, host);
}

// A vehicle at the side may leave abreast of one of the host's. If it had to wait a headway, the
// host's next would always be ready as soon.
Tick SharedLanesFree(const Roads& roads, LineId id) {
  const LineId host_id = roads.HostOf(id);
  const Line& host = roads.lines[host_id];
  if (id != host_id) return host.free - host.headway;
  const double taken = LanesTaken(roads, id);
  if (taken == 0) return kLongAgo;
  return host.last_exit + static_cast<Tick>(static_cast<double>(host.headway) / (1 - taken));
}

void UseSharedLanes(Roads& roads, LineId id, Tick now) {
  const LineId host_id = roads.HostOf(id);
  if (id == host_id) {
    for (const LineId side : roads.SidesOf(id)) roads.WakeUnlessWaiting(side, now);
    return;
  }
  Line& host = roads.lines[host_id];
  host.free = std::max(host.free, now - host.Leeway()) + host.headway;
  roads.WakeUnlessWaiting(host_id, now);
}

Tick TakenBySides(const Roads& roads, LineId id) {
  const Line& host = roads.lines[id];
  return host.headway * std::ranges::count_if(roads.SidesOf(id), [&](LineId side) {
           return roads.lines[side].last_exit >= host.last_exit;
         });
}

Tick OverflowLasts(const Roads& roads, LineId id) {
  Tick longest = 0;
  for (const LineId side : roads.SidesOf(id)) {
    const Line& line = roads.lines[side];
    const Tick excess = Tick{line.slots.size()} - PlacesIn(roads.network().queues()[line.queue]);
    longest = std::max(longest, excess * roads.line_extras[side].service);
  }
  return longest;
}

LineId HemmedInBy(const Roads& roads, LineId id, Tick exit) {
  const auto held_by = [&](LineId other_id, Tick within) {
    const Line& other = roads.lines[other_id];
    return exit - other.last_exit <= within && other.last_exit > roads.lines[id].last_exit &&
           other.last_entered <= roads.lines[id].slots[0].entered &&
           Late(other, other.last_entered, other.last_exit);
  };
  const LineId host = roads.HostOf(id);
  if (id != host) return held_by(host, roads.lines[host].headway) ? host : LineId();
  for (const LineId side : roads.SidesOf(id)) {
    if (held_by(side, 0)) return side;
  }
  return {};
}

LineId FrontLine(const Roads& roads, DoorId door) {
  const LineId host = roads.doors[door].line;
  LineId front = host;
  for (const LineId id : roads.SidesOf(host)) {
    if (roads.lines[id].barred) continue;
    const Line& other = roads.lines[front];
    if (other.slots.empty() || EnteredBefore(roads.lines[id], 0, other)) front = id;
  }
  return front;
}

}  // namespace rollway::sim
