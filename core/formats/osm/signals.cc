#include <algorithm>
#include <cmath>

#include "core/formats/osm/roads.h"
#include "core/formats/osm/tags.h"
#include "core/network/geometry.h"

namespace rollway {
namespace {

// Mappers put a junction's signals on its nodes, of which divided roads make several, or at the
// stop lines before it. This gathers the nodes that one controller would govern.
std::vector<std::vector<NodeId>> GatherSignals(const OsmRoads& roads) {
  constexpr Metres kLongestInnerLink = 35;
  constexpr Metres kWidest = 90;
  const NetworkSpec& spec = roads.spec;
  IdVector<NodeId, std::vector<NodeId>> near(spec.nodes.size());
  for (const Link& link : spec.links) {
    if (link.length > kLongestInnerLink) continue;
    near[link.tail].push_back(link.head);
    near[link.head].push_back(link.tail);
  }
  std::vector<std::vector<NodeId>> groups;
  IdVector<NodeId, char> taken(spec.nodes.size());
  for (const NodeId first : spec.nodes.ids()) {
    if (!roads.junctions[first].signal || taken[first] != 0) continue;
    std::vector<NodeId> group = {first};
    std::vector<Metres> beyond = {0};  // How far each lies from a signal.
    taken[first] = 1;
    for (size_t i = 0; i < group.size(); ++i) {
      for (const NodeId next : near[group[i]]) {
        const Point& place = *spec.nodes[next].position;
        const Metres way = beyond[i] + DistanceOnEarth(*spec.nodes[group[i]].position, place);
        const bool signal = roads.junctions[next].signal;
        if (taken[next] != 0 || (!signal && way > kLongestInnerLink) ||
            DistanceOnEarth(*spec.nodes[first].position, place) > kWidest) {
          continue;
        }
        taken[next] = 1;
        group.push_back(next);
        beyond.push_back(signal ? 0 : way);
      }
    }
    groups.push_back(std::move(group));
  }
  return groups;
}

// Whether those on a link into a controller's nodes can come to a signal that faces them.
bool MeetsSignal(const OsmRoads& roads, const std::vector<NodeId>& group, LinkId approach) {
  std::vector<LinkId> reached = {approach};
  for (size_t i = 0; i < reached.size(); ++i) {
    const OsmRoads::Piece& piece = roads.pieces[reached[i]];
    const OsmRoads::Junction& end = roads.junctions[roads.spec.links[reached[i]].head];
    // At a junction, a direction could be that of any of its ways.
    if (end.signal &&
        (end.arms > 2 || FacesLink(*end.tags, "traffic_signals", piece).value_or(true)))
      return true;
    for (const LinkId next : piece.turns) {
      if (std::ranges::count(group, roads.spec.links[next].head) > 0 &&
          std::ranges::count(reached, next) == 0) {
        reached.push_back(next);
      }
    }
  }
  return false;
}

// Those beside a junction's signals are part of its timing.
void NoteCrossingSignals(OsmRoads& roads) {
  const auto controlled = [&](NodeId node) { return !roads.spec.nodes[node].controller.empty(); };
  for (const LinkId id : roads.pieces.ids()) {
    if (controlled(roads.spec.links[id].tail) || controlled(roads.spec.links[id].head)) continue;
    for (const OsmId node : roads.pieces[id].nodes) {
      if (!AnyAmong(roads.extract.nodes.at(node).tags["crossing"], "traffic_signals")) continue;
      roads.doubts.About("node", node);
      roads.doubts.Note("crossings with lights but no highway=traffic_signals, which stop nobody");
    }
  }
}

// Two phases: the widest approach and those in line with it, and then the others, or pedestrians.
void TimeApproaches(const OsmRoads& roads, const std::vector<LinkId>& approaches,
                    IdVector<LinkId, std::optional<Signal>>& signals) {
  constexpr Seconds kLost = 4;  // In each phase.
  constexpr double kMinShare = 0.25;
  const auto capacity = [&](LinkId link) { return roads.spec.links[link].capacity; };
  const LinkId widest = std::ranges::max(approaches, {}, capacity);
  const auto in_line = [&](LinkId link) {
    const double bend =
        HeadingAtEnd(roads.spec.links[link]) - HeadingAtEnd(roads.spec.links[widest]);
    return std::abs(std::remainder(bend, 180)) < 45;
  };
  VehiclesPerSecond across = 0;
  for (const LinkId link : approaches)
    across = std::max(across, in_line(link) ? 0 : capacity(link));
  const Seconds cycle = roads.spec.links[widest].lanes > 1 ? 90 : 60;
  const Seconds usable = cycle - (2 * kLost);
  const Seconds minor =
      std::round(usable * std::max(kMinShare, across / (across + capacity(widest))));
  for (const LinkId link : approaches) {
    signals[link] = {.cycle = cycle,
                     .greens = {in_line(link) ? Signal::Green{0, usable - minor}
                                              : Signal::Green{usable - minor + kLost, minor}}};
  }
}

}  // namespace

IdVector<LinkId, std::optional<Signal>> TimeOsmSignals(OsmRoads& roads) {
  NetworkSpec& spec = roads.spec;
  IdVector<LinkId, std::optional<Signal>> signals(spec.links.size());
  for (const std::vector<NodeId>& group : GatherSignals(roads)) {
    std::vector<LinkId> approaches;
    for (const NodeId node : group) {
      spec.nodes[node].controller = spec.nodes[group[0]].id;
      for (const LinkId link : roads.junctions[node].in) {
        if (std::ranges::count(group, spec.links[link].tail) == 0 &&
            MeetsSignal(roads, group, link))
          approaches.push_back(link);
      }
    }
    if (!approaches.empty()) TimeApproaches(roads, approaches, signals);
  }
  NoteCrossingSignals(roads);
  return signals;
}

}  // namespace rollway
