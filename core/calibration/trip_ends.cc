#include "core/calibration/trip_ends.h"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <queue>
#include <set>

#include "core/base/statistics.h"
#include "core/formats/network_file.h"
#include "core/formats/zoning.h"

namespace rollway {
namespace {

// Planning models give connectors any capacity that never binds.
constexpr VehiclesPerSecond kMaxConnectorCapacity = PerHour(3600);
// Roads that are slower than this carry less of their capacity.
constexpr MetresPerSecond kMainRoadSpeed = 50 * kKilometrePerHour;
// A dead end inside the map is mostly a cul-de-sac, and only sometimes a car park or a cut road.
constexpr double kInnerDeadEndShare = 0.1;
// Where this share of the freeways' links have a ramp, next to no trip starts on a freeway itself.
constexpr double kMinShareWithRamp = 0.05;
constexpr double kOnFreewayShare = 0.02;
constexpr size_t kMaxEdgeZones = 200;
constexpr size_t kZonesWithoutMap = 64;

double LikelyFlow(const RoadFit& fit, LinkId id) {
  const Link& link = fit.spec.links[id];
  if (fit.links[id].highest_flow > 0) return fit.links[id].highest_flow;
  if (!fit.spec.nodes[link.tail].through || !fit.spec.nodes[link.head].through) {
    return std::min(link.capacity, kMaxConnectorCapacity) / 2;
  }
  const double speed = link.free_flow_time > 0 ? link.length / link.free_flow_time : kMainRoadSpeed;
  return link.capacity * fit.contexts[id].green_share *
         std::pow(std::min(1.0, speed / kMainRoadSpeed), 3) / 2;
}

// Whether there is a quarter of the compass in which hardly any of the map lies.
bool IsOnOutline(const NetworkSpec& spec, NodeId node) {
  constexpr size_t kSectors = 16;
  constexpr size_t kMaxComparedNodes = 400;
  const std::optional<Point>& from = spec.nodes[node].position;
  if (!from) return true;
  std::array<int, kSectors> nodes{};
  for (size_t i = 0; i < spec.nodes.size(); i += (spec.nodes.size() / kMaxComparedNodes) + 1) {
    const std::optional<Point>& to = spec.nodes[NodeId(i)].position;
    if (!to || to == from) continue;
    const double turns = std::atan2(to->y - from->y, to->x - from->x) / (2 * std::numbers::pi);
    ++nodes[static_cast<size_t>((turns + 1) * kSectors) % kSectors];
  }
  for (size_t first = 0; first < kSectors; ++first) {
    int in_quarter = 0;
    for (size_t i = 0; i < kSectors / 4; ++i) in_quarter += nodes[(first + i) % kSectors];
    if (in_quarter <= 2) return true;
  }
  return false;
}

// Some maps have freeways alone, and traffic then joins and leaves them at every node.
bool HasRamps(const RoadFit& fit) {
  Average with_ramp;
  for (const LinkId id : fit.spec.links.ids()) {
    if (!fit.spec.links[id].freeway) continue;
    const auto ramp = [&](LinkId other) { return !fit.spec.links[other].freeway; };
    with_ramp.Add(std::ranges::any_of(fit.contexts[id].after, ramp) ? 1 : 0);
  }
  return with_ramp.Or(0) > kMinShareWithRamp;
}

// The nearest node before or after a link that is in a zone, or else the furthest that there is.
NodeId EndOfTrips(const RoadFit& fit, const IdVector<NodeId, bool>& zoned, LinkId link,
                  std::vector<LinkId> LinkContext::* side, NodeId Link::* end) {
  std::set<LinkId> seen = {link};
  for (std::queue<LinkId> open({link}); !open.empty(); open.pop()) {
    link = open.front();
    if (zoned[fit.spec.links[link].*end]) break;
    for (const LinkId other : fit.contexts[link].*side) {
      if (seen.insert(other).second) open.push(other);
    }
  }
  return fit.spec.links[link].*end;
}

IdVector<ZoneId, Zone> GridZones(const NetworkSpec& spec) {
  NetworkFile file{.spec = spec, .bare_map = true};
  file.spec.bottlenecks = {};
  Warnings unused;
  if (DrawZones({}, file, unused).ok()) return std::move(file.spec.zones);
  // With no coordinates, there is only the order of the nodes to spread zones by.
  IdVector<ZoneId, Zone> zones;
  for (size_t i = 0; i < spec.nodes.size(); i += (spec.nodes.size() / kZonesWithoutMap) + 1) {
    zones.Add({std::to_string(zones.size() + 1), {NodeId(i)}});
  }
  return zones;
}

// For each node: the capacity of the roads that enter or leave the map there.
IdVector<NodeId, NodeTripEnds> FindEdgesOfMap(const RoadFit& fit) {
  std::set<std::pair<NodeId, NodeId>> joined;
  for (const Link& link : fit.spec.links) {
    if (link.open) joined.emplace(link.tail, link.head);
  }
  IdVector<NodeId, NodeTripEnds> edges(fit.spec.nodes.size());
  for (const LinkId id : fit.spec.links.ids()) {
    const Link& link = fit.spec.links[id];
    const LinkContext& context = fit.contexts[id];
    const auto flow_at = [&](NodeId node, const std::vector<LinkId>& inner) {
      const bool ramp =
          std::ranges::any_of(inner, [&](LinkId other) { return fit.spec.links[other].freeway; });
      // A cul-de-sac has a lane each way.
      const bool one_way = !joined.contains({link.head, link.tail});
      const bool certain = link.freeway || ramp || one_way || link.lanes > 1 ||
                           fit.readings[id] != nullptr || !fit.spec.nodes[node].through ||
                           IsOnOutline(fit.spec, node);
      return LikelyFlow(fit, id) * (certain ? 1 : kInnerDeadEndShare);
    };
    if (!link.open) continue;
    if (context.before.empty()) edges[link.tail].starts += flow_at(link.tail, context.after);
    if (context.after.empty()) edges[link.head].ends += flow_at(link.head, context.before);
  }
  return edges;
}

}  // namespace

IdVector<ZoneId, Zone> MakeUpZones(const RoadFit& fit) {
  const NetworkSpec& spec = fit.spec;
  if (spec.zones.size() == spec.nodes.size()) return spec.zones;
  const IdVector<NodeId, NodeTripEnds> edges = FindEdgesOfMap(fit);
  const auto flow = [&](NodeId node) { return std::max(edges[node].starts, edges[node].ends); };
  std::vector<NodeId> own;
  for (const NodeId node : edges.ids()) {
    if (flow(node) > kInnerDeadEndShare * kUsualLaneCapacity) own.push_back(node);
  }
  std::ranges::stable_sort(own, std::greater(), flow);
  own.resize(std::min(own.size(), kMaxEdgeZones));
  // Where ramps are not drawn, traffic still joins and leaves between two counted freeway links.
  for (const LinkId id : spec.links.ids()) {
    const Link& link = spec.links[id];
    const LinkContext& context = fit.contexts[id];
    if (link.freeway && fit.readings[id] != nullptr && context.after.size() == 1 &&
        fit.readings[context.after[0]] != nullptr &&
        fit.contexts[context.after[0]].before.size() == 1) {
      own.push_back(link.head);
    }
  }
  IdVector<ZoneId, Zone> zones = GridZones(spec);
  IdVector<NodeId, bool> zoned(spec.nodes.size());
  for (const NodeId node : own) zoned[node] = true;
  for (const Zone& zone : zones) {
    for (const NodeId node : zone.nodes) zoned[node] = true;
  }
  // A counted road that the map's edge cuts off from the rest needs zones of its own.
  for (const LinkId link : spec.links.ids()) {
    if (fit.readings[link] == nullptr) continue;
    for (const NodeId node : {EndOfTrips(fit, zoned, link, &LinkContext::before, &Link::tail),
                              EndOfTrips(fit, zoned, link, &LinkContext::after, &Link::head)}) {
      if (!zoned[node]) own.push_back(node);
      zoned[node] = true;
    }
  }
  std::ranges::sort(own);
  own.erase(std::unique(own.begin(), own.end()), own.end());
  for (Zone& zone : zones) {
    std::erase_if(zone.nodes, [&](NodeId node) { return std::ranges::binary_search(own, node); });
  }
  std::erase_if(zones, [](const Zone& zone) { return zone.nodes.empty(); });
  IdMaker ids;
  for (const Zone& zone : zones) ids.Make(zone.id, /*written=*/true);
  for (const NodeId node : own) zones.Add({ids.Make(spec.nodes[node].id, false), {node}});
  return zones;
}

IdVector<ZoneId, NodeTripEnds> WeighZones(const RoadFit& fit) {
  const NetworkSpec& spec = fit.spec;
  IdVector<NodeId, std::vector<NodeId>> neighbours(spec.nodes.size());
  for (const Link& link : spec.links) {
    if (!link.open) continue;
    neighbours[link.tail].push_back(link.head);
    neighbours[link.head].push_back(link.tail);
  }
  const IdVector<NodeId, NodeTripEnds> edges = FindEdgesOfMap(fit);
  IdVector<ZoneId, NodeTripEnds> weights(spec.zones.size());
  IdVector<NodeId, ZoneId> nearest(spec.nodes.size());
  std::queue<NodeId> reached;
  for (const ZoneId zone : spec.zones.ids()) {
    for (const NodeId node : spec.zones[zone].nodes) {
      weights[zone].starts += edges[node].starts;
      weights[zone].ends += edges[node].ends;
      nearest[node] = zone;
      reached.push(node);
    }
  }
  for (; !reached.empty(); reached.pop()) {
    for (const NodeId node : neighbours[reached.front()]) {
      if (nearest[node].valid()) continue;
      nearest[node] = nearest[reached.front()];
      reached.push(node);
    }
  }
  const bool ramps = HasRamps(fit);
  for (const LinkId id : spec.links.ids()) {
    const Link& link = spec.links[id];
    if (!link.open || !nearest[link.tail].valid()) continue;
    const double trips = LikelyFlow(fit, id) * std::max(1.0, link.free_flow_time) / kUsualTripTime *
                         (ramps && link.freeway ? kOnFreewayShare : 1);
    weights[nearest[link.tail]].starts += trips;
    weights[nearest[link.head]].ends += trips;
  }
  return weights;
}

}  // namespace rollway
