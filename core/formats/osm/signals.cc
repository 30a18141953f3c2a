#include <algorithm>

#include "core/formats/junctions/assumed_signals.h"
#include "core/formats/osm/roads.h"
#include "core/formats/osm/tags.h"

namespace rollway {
namespace {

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

}  // namespace

IdVector<LinkId, std::optional<Signal>> TimeOsmSignals(OsmRoads& roads) {
  NetworkSpec& spec = roads.spec;
  IdVector<LinkId, std::optional<Signal>> signals(spec.links.size());
  IdVector<NodeId, bool> has_signal(spec.nodes.size());
  for (const NodeId node : spec.nodes.ids()) has_signal[node] = roads.junctions[node].signal;
  for (const std::vector<NodeId>& group : GatherSignals(spec, has_signal)) {
    std::vector<LinkId> approaches;
    for (const NodeId node : group) {
      spec.nodes[node].controller = spec.nodes[group[0]].id;
      for (const LinkId link : roads.junctions[node].in) {
        if (std::ranges::count(group, spec.links[link].tail) == 0 &&
            MeetsSignal(roads, group, link))
          approaches.push_back(link);
      }
    }
    if (!approaches.empty()) TimeApproaches(spec, approaches, signals);
  }
  NoteCrossingSignals(roads);
  return signals;
}

}  // namespace rollway
