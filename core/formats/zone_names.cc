#include "core/formats/zone_names.h"

#include <algorithm>
#include <map>
#include <set>
#include <string>
#include <vector>

#include "absl/strings/str_cat.h"
#include "core/network/geometry.h"

namespace rollway {
namespace {

// The two named streets of most capacity at the nodes or, failing that, the fewest links away.
std::string StreetsAround(const Network& network, std::vector<NodeId> nodes) {
  constexpr int kMaxLinksAway = 8;
  std::set<NodeId> seen(nodes.begin(), nodes.end());
  std::map<std::string_view, VehiclesPerSecond> streets;
  for (int away = 0; away < kMaxLinksAway && streets.empty(); ++away) {
    for (const NodeId node : std::exchange(nodes, {})) {
      for (const std::span<const LinkId> links : {network.LinksIn(node), network.LinksOut(node)}) {
        for (const LinkId id : links) {
          const Link& link = network.links()[id];
          if (!link.name.empty()) streets[link.name] += link.capacity;
          const NodeId other = link.tail == node ? link.head : link.tail;
          if (seen.insert(other).second) nodes.push_back(other);
        }
      }
    }
  }
  std::string name;
  for (int named = 0; named < 2 && !streets.empty(); ++named) {
    const auto largest =
        std::ranges::max_element(streets, {}, [](const auto& street) { return street.second; });
    name.append(named == 0 ? "" : " / ").append(largest->first);
    streets.erase(largest);
  }
  return name;
}

// Each place goes to the nearest zone, and each zone keeps the nearest of those that it gets.
void NameAfterPlaces(const Network& network, std::span<const PlaceName> places,
                     IdVector<ZoneId, Zone>& zones) {
  // Extracts often hold the nodes of places that lie far beyond their roads.
  constexpr Metres kReach = 1000;
  IdVector<ZoneId, Metres> named_from(zones.size(), kReach);
  for (const PlaceName& place : places) {
    std::pair<Metres, ZoneId> nearest(kReach, ZoneId());
    for (const ZoneId zone : zones.ids()) {
      for (const NodeId node : zones[zone].nodes) {
        const Point& position = *network.nodes()[node].position;
        nearest = std::min(nearest, {DistanceOnEarth(place.position, position), zone});
      }
    }
    const auto [distance, zone] = nearest;
    if (!zone.valid() || distance >= named_from[zone]) continue;
    named_from[zone] = distance;
    zones[zone].name = place.name;
  }
}

}  // namespace

void NameZones(const Network& network, std::span<const PlaceName> places,
               IdVector<ZoneId, Zone>& zones) {
  NameAfterPlaces(network, places, zones);
  std::map<std::string, int> uses;
  for (Zone& zone : zones) {
    if (zone.name.empty()) zone.name = StreetsAround(network, zone.nodes);
    if (zone.name.empty()) continue;
    if (const int use = ++uses[zone.name]; use > 1) absl::StrAppend(&zone.name, " (", use, ")");
  }
}

}  // namespace rollway
