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
  }

  ZoneId ZoneOf(const SumoTrips::Place& place) const {
    return place.node.valid() ? zone_of_[place.node] : districts_.at(place.district);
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
    const NodeId centroid = spec_.nodes.Add(
        {.id = node_ids_.Make(id, false),
         .position = nodes.empty() ? std::nullopt : spec_.nodes[*nodes.begin()].position,
         .through = false});
    zone_of_.emplace_back();
    for (const LinkId source : district.sources) {
      const LinkId connector = Connect(id + "-source", centroid, spec_.links[source].tail, source);
      spec_.movements.push_back({connector, source});
    }
    for (const LinkId sink : district.sinks) {
      spec_.movements.push_back(
          {sink, Connect(id + "-sink", spec_.links[sink].head, centroid, sink)});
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
  IdMaker zone_ids_;
  IdMaker node_ids_;
  IdMaker link_ids_;
};

// A route serves the quarter hours in which it was taken, by its vehicles in each. It also serves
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
  const SumoZoner zoner(trips, spec);
  Demand demand;
  for (const SumoTrips::Flow& flow : trips.flows) {
    DemandRow& row = demand.rows.emplace_back(flow.row);
    row.origin = zoner.ZoneOf(flow.origin);
    row.destination = zoner.ZoneOf(flow.destination);
  }
  std::set<std::pair<LinkId, LinkId>> turns;
  for (const Movement& movement : spec.movements) turns.emplace(movement.from, movement.to);
  for (const auto& [links, use] : trips.routes) {
    const auto banned = [&](LinkId from, LinkId to) { return !turns.contains({from, to}); };
    if (!spec.links[links[0]].open || std::ranges::adjacent_find(links, banned) != links.end())
      continue;
    AddPaths({zoner.ZoneOf({.node = spec.links[links.front()].tail}),
              zoner.ZoneOf({.node = spec.links[links.back()].head}), links},
             use, demand.paths);
  }
  return demand;
}

}  // namespace rollway
