#include "core/formats/osm/roads.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/base/status.h"
#include "core/network/geometry.h"

namespace rollway {
namespace {

// The first point at some distance from the first one.
template <class Iterator>
Point PointBeyond(const Iterator& first, const Iterator& end) {
  constexpr Metres kReach = 12;
  Iterator point = first + 1;
  while (point + 1 != end && DistanceOnEarth(*first, *point) < kReach) ++point;
  return *point;
}

class WayCutter {
 public:
  WayCutter(const OsmExtract& extract, OsmRoads& roads) : extract_(extract), roads_(roads) {}

  void Cut() {
    std::vector<std::pair<const OsmExtract::Way*, std::vector<OsmId>>> runs;
    for (const OsmExtract::Way& way : extract_.ways) {
      // A way breaks where the extract lacks one of its nodes.
      runs.push_back({&way, {}});
      for (const OsmId node : way.nodes) {
        std::vector<OsmId>& run = runs.back().second;
        if (!extract_.nodes.contains(node)) {
          if (!run.empty()) runs.push_back({&way, {}});
        } else if (run.empty() || run.back() != node) {
          run.push_back(node);
        }
      }
    }
    std::erase_if(runs, [](const auto& run) { return run.second.size() < 2; });
    for (const auto& [way, nodes] : runs) {
      for (const OsmId node : nodes) ++visits_[node];
    }
    for (const auto& [way, nodes] : runs) {
      for (size_t first = 0, i = 1; i < nodes.size(); ++i) {
        if (i + 1 < nodes.size() && !EndsLinks(nodes[i])) continue;
        // No link may end where it starts, so a loop is cut in two.
        const size_t middle = nodes[first] == nodes[i] ? (first + i) / 2 : first;
        if (middle > first) AddPiece(*way, std::span(nodes).subspan(first, middle - first + 1));
        AddPiece(*way, std::span(nodes).subspan(middle, i - middle + 1));
        first = i;
      }
    }
    ListTurns();
  }

 private:
  bool EndsLinks(OsmId node) const {
    const OsmTags& tags = extract_.nodes.at(node).tags;
    return visits_.at(node) > 1 || IsTrafficSignal(tags) || BarsCars(tags);
  }

  NodeId JunctionAt(OsmId id) {
    NodeId& node = nodes_[id];
    if (!node.valid()) {
      const OsmExtract::Node& read = extract_.nodes.at(id);
      node = roads_.spec.nodes.Add({.id = std::to_string(id), .position = read.position});
      roads_.junctions.Add({.id = id, .signal = IsTrafficSignal(read.tags)});
    }
    ++roads_.junctions[node].arms;
    return node;
  }

  void AddPiece(const OsmExtract::Way& way, std::span<const OsmId> nodes) {
    Link link{.id = roads_.ids.Make(std::to_string(way.id), true),
              .name = NameOfRoad(way.tags),
              .tail = JunctionAt(nodes.front()),
              .head = JunctionAt(nodes.back()),
              .only_listed_turns = true};
    for (const OsmId node : nodes) link.shape.push_back(extract_.nodes.at(node).position);
    link.length = LengthOnEarth(link.shape);
    const LinkId along = AddLink(way, link, /*forward=*/true);
    link.id += ":r";
    std::swap(link.tail, link.head);
    std::ranges::reverse(link.shape);
    const LinkId against = AddLink(way, std::move(link), /*forward=*/false);
    if (along.valid()) roads_.pieces[along].reverse = against;
    if (against.valid()) roads_.pieces[against].reverse = along;
  }

  LinkId AddLink(const OsmExtract::Way& way, Link link, bool forward) {
    std::optional<Carriageway> road = CarriagewayOf(way.tags, forward);
    if (!road) return {};
    link.free_flow_time = link.length / road->speed;
    link.lanes = road->lanes;
    link.capacity = PerHour(road->lanes * kRoadClasses[road->rank].lane_capacity);
    link.freeway = !road->ramp && (road->rank == 0 || way.tags["motorroad"] == "yes");
    // Arrows are for the junction at which the way ends.
    const OsmId end = forward ? way.nodes.back() : way.nodes.front();
    if (roads_.junctions[link.head].id != end) road->arrows.clear();
    const LinkId id = roads_.spec.links.Add(std::move(link));
    roads_.pieces.Add({way.id, *std::move(road), id});
    roads_.junctions[roads_.spec.links[id].head].in.push_back(id);
    roads_.links_of_way[way.id].push_back(id);
    return id;
  }

  void ListTurns() {
    for (const LinkId to : roads_.pieces.ids()) {
      const OsmRoads::Junction& junction = roads_.junctions[roads_.spec.links[to].tail];
      if (BarsCars(extract_.nodes.at(junction.id).tags)) continue;
      for (const LinkId from : junction.in) {
        if (roads_.pieces[from].reverse != to) roads_.pieces[from].turns.push_back(to);
      }
    }
  }

  const OsmExtract& extract_;
  OsmRoads& roads_;
  std::unordered_map<OsmId, int> visits_;
  std::unordered_map<OsmId, NodeId> nodes_;
};

// The lanes that serve each turn off a link, by its arrows. All 0 unless those fit the turns.
std::vector<uint32_t> LanesByArrows(const OsmRoads& roads, LinkId from) {
  const OsmRoads::Piece& piece = roads.pieces[from];
  std::vector<uint32_t> lanes(piece.turns.size());
  if (piece.turns.size() < 2) return lanes;
  uint32_t all = 0;
  for (size_t i = 0; i < lanes.size(); ++i) {
    const double bend = std::remainder(
        HeadingAtStart(roads.spec.links[piece.turns[i]]) - HeadingAtEnd(roads.spec.links[from]),
        360);
    const std::string_view way = std::abs(bend) < 35 ? "through" : bend < 0 ? "left" : "right";
    int lane = 0;
    for (const std::string& arrow : piece.road.arrows) {
      ++lane;
      const bool unmarked = arrow.empty() || arrow == "none" || arrow.starts_with("merge");
      if (unmarked ? way == "through" : arrow.find(way) != arrow.npos)
        lanes[i] |= LaneBits(lane, lane);
    }
    all |= lanes[i];
  }
  if (std::ranges::count(lanes, 0) > 0 || all != LaneBits(1, piece.road.lanes))
    std::ranges::fill(lanes, 0);
  return lanes;
}

// Traffic gives way to that on a roundabout, and elsewhere to that on a higher class of road.
bool GivesWay(const OsmRoads& roads, LinkId from) {
  const Carriageway& own = roads.pieces[from].road;
  const OsmRoads::Junction& junction = roads.junctions[roads.spec.links[from].head];
  if (own.roundabout || junction.arms < 3) return false;
  return std::ranges::any_of(junction.in, [&](LinkId other) {
    const Carriageway& road = roads.pieces[other].road;
    return road.roundabout || road.rank < own.rank;
  });
}

void AddOsmMovements(OsmRoads& roads) {
  const IdVector<LinkId, std::optional<Signal>> signals = TimeOsmSignals(roads);
  for (const LinkId from : roads.pieces.ids()) {
    const std::vector<uint32_t> lanes = LanesByArrows(roads, from);
    const bool signalled = !roads.spec.nodes[roads.spec.links[from].head].controller.empty();
    const bool yields = !signalled && GivesWay(roads, from);
    for (size_t i = 0; i < lanes.size(); ++i) {
      roads.spec.movements.push_back({.from = from,
                                      .to = roads.pieces[from].turns[i],
                                      .lanes = lanes[i],
                                      .yields = yields,
                                      .signal = signals[from]});
    }
  }
}

}  // namespace

double HeadingAtEnd(const Link& link) {
  return Heading(PointBeyond(link.shape.rbegin(), link.shape.rend()), link.shape.back());
}

double HeadingAtStart(const Link& link) {
  return Heading(link.shape.front(), PointBeyond(link.shape.begin(), link.shape.end()));
}

absl::StatusOr<NetworkFile> ReadOsm(const NetworkOptions& options, Warnings& warnings) {
  const size_t least =
      std::ranges::find(kRoadClasses, options.least_road, &RoadClass::name) - kRoadClasses.begin();
  ASSIGN_OR_RETURN(const OsmExtract extract, ReadOsmExtract(options.path, [&](const OsmTags& way) {
                     const std::optional<size_t> rank = RankOfRoad(way);
                     return rank && *rank <= least &&
                            (CarriagewayOf(way, true) || CarriagewayOf(way, false));
                   }));
  NetworkFile network{.links_file = options.path.string(),
                      .units = NetworkFile::Units::kFixedByFormat,
                      .located = true,
                      .bare_map = true};
  network.spec.geographic = true;
  if (!extract.ways.empty() && extract.nodes.empty()) {
    return InputError(network.links_file, 0, "has roads but not their nodes; export those too");
  }
  OsmRoads roads{network.spec};
  WayCutter(extract, roads).Cut();
  if (const size_t unused = ApplyOsmRestrictions(extract.restrictions, roads); unused > 0) {
    Warn(warnings, network.links_file, 0,
         absl::StrCat("turn restrictions that are left out, since they hold only at times or their "
                      "ways do not join up: ",
                      unused));
  }
  AddOsmMovements(roads);
  return network;
}

}  // namespace rollway
