#include "core/formats/osm/roads.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <set>
#include <utility>

#include "core/base/status.h"
#include "core/formats/junctions/layout.h"
#include "core/formats/osm/tags.h"

namespace rollway {
namespace {

// Whether a lane's arrows, as in "left;through", let it serve one side.
bool Points(const std::string& arrows, std::string_view side) {
  if (arrows.empty() || arrows == "none" || arrows.starts_with("merge")) return side == "through";
  return arrows.find(side) != arrows.npos || (side == "left" && arrows == "reverse");
}

// "left", "through" or "right" for each turn off a link. Where the road forks, only one branch is
// straight on, or none if no arrow points that way.
std::vector<std::string_view> SidesOfTurns(const OsmRoads& roads, LinkId from) {
  constexpr double kStraight = 35;  // Degrees.
  const OsmRoads::Piece& piece = roads.pieces[from];
  std::vector<double> bends;
  std::set<double> ahead;
  for (const LinkId to : piece.turns) {
    bends.push_back(std::remainder(HeadingAtStart(roads.spec, roads.spec.links[to]).value_or(0) -
                                       HeadingAtEnd(roads.spec, roads.spec.links[from]).value_or(0),
                                   360));
    if (std::abs(bends.back()) < kStraight) ahead.insert(bends.back());
  }
  const auto marked = [&](std::string_view side) {
    return std::ranges::any_of(piece.road.arrows,
                               [&](const std::string& arrow) { return Points(arrow, side); });
  };
  double straight = 0;
  if (!ahead.empty())
    straight = std::ranges::min(ahead, {}, [](double bend) { return std::abs(bend); });
  if (ahead.size() == 2 && bends.size() == 2) {
    straight = !marked("through") ? std::midpoint(*ahead.begin(), *ahead.rbegin())
               : marked("left")   ? *ahead.rbegin()
                                  : *ahead.begin();
  }
  std::vector<std::string_view> sides;
  for (const double bend : bends) {
    const std::string_view side = bend < straight ? "left" : "right";
    sides.push_back(ahead.contains(bend) && (bend == straight || !marked(side)) ? "through" : side);
  }
  return sides;
}

// The lanes that serve each turn off a link, by its arrows. All 0 unless those fit the turns.
std::vector<uint32_t> LanesByArrows(OsmRoads& roads, LinkId from) {
  const OsmRoads::Piece& piece = roads.pieces[from];
  std::vector<uint32_t> lanes(piece.turns.size());
  if (piece.turns.size() < 2 || piece.road.arrows.empty()) return lanes;
  const std::vector<std::string_view> sides = SidesOfTurns(roads, from);
  uint32_t all = 0;
  for (size_t i = 0; i < lanes.size(); ++i) {
    for (int lane = 1; lane <= piece.road.lanes; ++lane) {
      if (Points(piece.road.arrows[lane - 1], sides[i])) lanes[i] |= LaneBits(lane, lane);
    }
    // No arrow is painted for a yard's entrance.
    if (lanes[i] == 0 && roads.spec.links[piece.turns[i]].access >= LinkAccess::kDestination) {
      const int lane = sides[i] == "left" ? 1 : piece.road.lanes;
      lanes[i] = LaneBits(lane, lane);
    }
    all |= lanes[i];
  }
  if (std::ranges::count(lanes, 0) > 0 || all != LaneBits(1, piece.road.lanes)) {
    roads.doubts.About("way", piece.way->id);
    roads.doubts.Note(
        "roads whose turn:lanes do not fit their junction, so that any lane serves any turn");
    std::ranges::fill(lanes, 0);
  }
  return lanes;
}

void AddOsmMovements(OsmRoads& roads) {
  const IdVector<LinkId, std::optional<Signal>> signals = TimeOsmSignals(roads);
  for (const LinkId from : roads.pieces.ids()) {
    const std::vector<uint32_t> lanes = LanesByArrows(roads, from);
    for (size_t i = 0; i < lanes.size(); ++i) {
      roads.spec.movements.push_back({.from = from,
                                      .to = roads.pieces[from].turns[i],
                                      .lanes = lanes[i],
                                      .signal = signals[from]});
    }
  }
}

}  // namespace

LinkId OsmRoads::Copy(LinkId link, LinkId named_after, std::string_view suffix) {
  Link second = spec.links[link];
  second.id = copy_ids.Make(spec.links[named_after].id + std::string(suffix), false);
  const LinkId copy = spec.links.Add(std::move(second));
  pieces.Add(Piece(pieces[link]));
  junctions[spec.links[copy].head].in.push_back(copy);
  links_of_way[pieces[copy].way->id].push_back(copy);
  return copy;
}

absl::StatusOr<NetworkFile> ReadOsm(const NetworkOptions& options, Warnings& warnings) {
  ASSIGN_OR_RETURN(const OsmExtract extract, ReadOsmExtract(options.path, [&](const OsmTags& way) {
                     return MayCarryCars(way, options);
                   }));
  NetworkFile network{.links_file = options.path.string(),
                      .units = NetworkFile::Units::kFixedByFormat,
                      .located = true,
                      .bare_map = true};
  network.spec.geographic = true;
  if (!extract.ways.empty() && extract.nodes.empty()) {
    return InputError(network.links_file, 0, "has roads but not their nodes; export those too");
  }
  for (const OsmExtract::Node& place : extract.places) {
    if (AnyAmong(place.tags["place"], "town village hamlet suburb quarter neighbourhood"))
      network.places.push_back({std::string(place.tags["name"]), place.position});
  }
  OsmRoads roads{extract, options, network.spec};
  CutOsmWays(roads);
  PlaceOsmSigns(roads);
  ApplyOsmRestrictions(roads);
  network.restrictions = MakeOsmTimetable(roads);
  AddOsmMovements(roads);
  roads.doubts.Report(network.links_file, warnings);
  return network;
}

}  // namespace rollway
