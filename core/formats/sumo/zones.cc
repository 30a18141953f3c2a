#include <algorithm>
#include <set>
#include <tuple>
#include <utility>

#include "core/formats/sumo/trips.h"

namespace rollway {
namespace {

class SumoZoner {
 public:
  SumoZoner(const SumoTrips& trips, NetworkSpec& spec) : spec_(spec), zone_of_(spec.nodes.size()) {
    for (const ZoneId zone : spec.zones.ids()) {
      zone_ids_.Make(spec.zones[zone].id, false);
      for (const NodeId node : spec.zones[zone].nodes) zone_of_[node] = zone;
    }
    for (const Node& node : spec.nodes) node_ids_.Reserve(node.id);
    for (const Link& link : spec.links) link_ids_.Reserve(link.id);
    for (const SumoTrips::District& district : trips.districts) zone_ids_.Reserve(district.id);
    std::set<std::string> origins;
    std::set<std::string> destinations;
    for (const SumoTrips::Flow& flow : trips.flows) {
      origins.insert(flow.origin.district);
      destinations.insert(flow.destination.district);
      for (const NodeId node : {flow.origin.node, flow.destination.node}) {
        if (node.valid() && !zone_of_[node].valid()) {
          AddZone(zone_ids_.Make(spec.nodes[node].id, false), {node});
        }
      }
    }
    for (SumoTrips::District district : trips.districts) {
      const bool origin = origins.contains(district.id);
      const bool destination = destinations.contains(district.id);
      if (!origin && !destination && !trips.flows.empty()) continue;
      if (origin != destination) (origin ? district.sinks : district.sources).clear();
      districts_[district.id] = AddDistrict(district);
    }
    if (trips.fixed_routes.empty()) return;
    for (const SumoTrips::Flow& flow : trips.flows) {
      if (!flow.last_edge.valid())
        free_pairs_.emplace(ZoneOf(flow.origin), ZoneOf(flow.destination));
    }
  }

  ZoneId ZoneOf(const SumoTrips::Place& place) const {
    return place.node.valid() ? zone_of_[place.node] : districts_.at(place.district);
  }

  // A trip within one zone never takes the road, and the trips of one pair share their known paths.
  // Where either would take a vehicle off its fixed route, its last edge gets a zone of its own.
  ZoneId EndOfFixedRoute(ZoneId origin, LinkId last_edge) {
    const NodeId head = spec_.links[last_edge].head;
    if (zone_of_[head] != origin && !free_pairs_.contains({origin, zone_of_[head]})) {
      return zone_of_[head];
    }
    ZoneId& zone = edge_ends_[last_edge];
    if (!zone.valid()) {
      zone = AddCentroid(zone_ids_.Make(spec_.links[last_edge].id + "-end", false), {}, {last_edge},
                         head);
    }
    return zone;
  }

  KnownPath PathOfFixedRoute(std::vector<LinkId> links) {
    const ZoneId origin = zone_of_[spec_.links[links.front()].tail];
    const ZoneId destination = EndOfFixedRoute(origin, links.back());
    if (destination != zone_of_[spec_.links[links.back()].head]) {
      links.push_back(last_connectors_.at(spec_.zones[destination].nodes[0]));
    }
    return {origin, destination, std::move(links)};
  }

 private:
  ZoneId AddZone(std::string id, const std::set<NodeId>& nodes) {
    const ZoneId zone = spec_.zones.Add({std::move(id), {nodes.begin(), nodes.end()}});
    for (const NodeId node : nodes) zone_of_[node] = zone;
    return zone;
  }

  // A zone's trips start and end at the same nodes, which no other zone has. A district that cannot
  // be put that way gets a centroid, joined to its edges by links of no length.
  ZoneId AddDistrict(const SumoTrips::District& district) {
    std::set<NodeId> starts;
    std::set<NodeId> ends;
    for (const LinkId link : district.sources) starts.insert(spec_.links[link].tail);
    for (const LinkId link : district.sinks) ends.insert(spec_.links[link].head);
    const std::set<NodeId>& nodes = starts.empty() ? ends : starts;
    const std::string id = zone_ids_.Make(district.id, true);
    if (!nodes.empty() && (ends.empty() || ends == nodes) &&
        std::ranges::none_of(nodes, [&](NodeId node) { return zone_of_[node].valid(); })) {
      return AddZone(id, nodes);
    }
    return AddCentroid(id, district.sources, district.sinks,
                       nodes.empty() ? NodeId() : *nodes.begin());
  }

  ZoneId AddCentroid(const std::string& id, const std::vector<LinkId>& sources,
                     const std::vector<LinkId>& sinks, NodeId beside) {
    const NodeId centroid =
        spec_.nodes.Add({.id = node_ids_.Make(id, false),
                         .position = beside.valid() ? spec_.nodes[beside].position : std::nullopt,
                         .through = false});
    zone_of_.emplace_back();
    for (const LinkId source : sources) {
      const LinkId connector = Connect(id + "-source", centroid, spec_.links[source].tail, source);
      spec_.movements.push_back({connector, source});
    }
    for (const LinkId sink : sinks) {
      last_connectors_[centroid] = Connect(id + "-sink", spec_.links[sink].head, centroid, sink);
      spec_.movements.push_back({sink, last_connectors_[centroid]});
    }
    return AddZone(id, {centroid});
  }

  LinkId Connect(const std::string& id, NodeId tail, NodeId head, LinkId edge) {
    return spec_.links.Add({.id = link_ids_.Make(id, false),
                            .tail = tail,
                            .head = head,
                            .capacity = spec_.links[edge].capacity,
                            .lanes = spec_.links[edge].lanes,
                            .only_listed_turns = true});
  }

  NetworkSpec& spec_;
  IdVector<NodeId, ZoneId> zone_of_;
  std::map<std::string, ZoneId> districts_;
  std::set<std::pair<ZoneId, ZoneId>> free_pairs_;  // Those with trips that have no fixed route.
  std::map<LinkId, ZoneId> edge_ends_;
  std::map<NodeId, LinkId> last_connectors_;  // Into each centroid.
  IdMaker zone_ids_;
  IdMaker node_ids_;
  IdMaker link_ids_;
};

// A route serves the periods in which it was taken, by its vehicles in each. It also serves
// the whole day with a tiny weight, so that its pair has paths at other times too.
void AddPaths(KnownPath path, const SumoTrips::Use& use, std::vector<KnownPath>& paths) {
  constexpr double kAllDayShare = 1e-4;
  path.weight = 0;
  for (const auto& [period, vehicles] : use) {
    path.weight += kAllDayShare * vehicles;
    KnownPath& timed = paths.emplace_back(path);
    std::tie(timed.start, timed.end) = period;
    timed.weight = vehicles * SumoTrips::kQuarter / (timed.end - timed.start);
  }
  paths.push_back(std::move(path));
}

}  // namespace

Demand PlaceSumoTrips(const SumoTrips& trips, NetworkSpec& spec) {
  SumoZoner zoner(trips, spec);
  Demand demand;
  for (const SumoTrips::Flow& flow : trips.flows) {
    DemandRow& row = demand.rows.emplace_back(flow.row);
    row.origin = zoner.ZoneOf(flow.origin);
    row.destination = flow.last_edge.valid() ? zoner.EndOfFixedRoute(row.origin, flow.last_edge)
                                             : zoner.ZoneOf(flow.destination);
  }
  for (const auto& [links, use] : trips.fixed_routes) {
    AddPaths(zoner.PathOfFixedRoute(links), use, demand.paths);
  }
  for (const auto& [links, use] : trips.routes) {
    AddPaths({zoner.ZoneOf({.node = spec.links[links.front()].tail}),
              zoner.ZoneOf({.node = spec.links[links.back()].head}), links},
             use, demand.paths);
  }
  return demand;
}

}  // namespace rollway
