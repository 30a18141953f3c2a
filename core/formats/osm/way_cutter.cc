#include <algorithm>
#include <unordered_map>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/formats/osm/roads.h"
#include "core/formats/osm/tags.h"
#include "core/network/geometry.h"

namespace rollway {
namespace {

class WayCutter {
 public:
  explicit WayCutter(OsmRoads& roads) : extract_(roads.extract), roads_(roads) {}

  void Cut() {
    std::vector<Road> all;
    for (const OsmExtract::Way& way : extract_.ways) {
      Road road{&way, RunsOfWay(way, extract_)};
      roads_.doubts.About("way", way.id);
      const auto is_given = [&](OsmId node) { return extract_.nodes.contains(node); };
      if (!std::ranges::all_of(way.nodes, is_given)) {
        roads_.doubts.Note("roads with nodes that the file lacks, and which are cut there");
      }
      if (road.runs.empty()) continue;
      road.directions = CarriagewaysOf(way.tags, IsFerry(way.tags) ? LengthOf(road) : 0,
                                       roads_.options, roads_.doubts);
      if (!road.directions[0] && !road.directions[1]) continue;
      for (const std::vector<OsmId>& run : road.runs) {
        for (const OsmId node : run) Visit(node, road);
      }
      all.push_back(std::move(road));
    }
    const std::function<bool(OsmId)> ends_links = [&](OsmId id) {
      return nodes_.at(id).ends_links;
    };
    for (const Road& road : all) {
      for (const std::vector<OsmId>& run : road.runs) {
        for (const std::span<const OsmId> nodes : CutRun(run, ends_links)) AddPiece(road, nodes);
      }
    }
    ListTurns();
    OpenFerryLandings();
  }

 private:
  struct Road {
    const OsmExtract::Way* way = nullptr;
    std::vector<std::vector<OsmId>> runs;
    ByDirection<Carriageway> directions;
    bool meets_itself = false;
  };

  struct RoadNode {
    const OsmExtract::Way* last_way = nullptr;
    bool ends_links = false;
    NodeId junction;
  };

  std::vector<Point> ShapeOf(std::span<const OsmId> nodes) const {
    std::vector<Point> shape;
    shape.reserve(nodes.size());
    for (const OsmId node : nodes) shape.push_back(extract_.nodes.at(node).position);
    return shape;
  }

  Metres LengthOf(const Road& road) const {
    Metres length = 0;
    for (const std::vector<OsmId>& run : road.runs) length += LengthOnEarth(ShapeOf(run));
    return length;
  }

  void Visit(OsmId id, Road& road) {
    const auto [entry, first] = nodes_.try_emplace(id);
    RoadNode& node = entry->second;
    road.meets_itself |= std::exchange(node.last_way, road.way) == road.way;
    node.ends_links = !first;
    const OsmTags& tags = extract_.nodes.at(id).tags;
    if (!first || tags.pairs.empty()) return;
    roads_.doubts.About("node", id);
    NoteUnmodelledTags(tags, roads_.doubts);
    ByDirection<OsmPassage> passages = PassagesOf(tags, roads_.options, roads_.doubts);
    const bool free = std::ranges::all_of(passages, [](const std::optional<OsmPassage>& passage) {
      return passage && passage->access == LinkAccess::kPublic && passage->limits.empty();
    });
    if (!free) barriers_[id] = std::move(passages);
    node.ends_links = !free || IsTrafficSignal(tags);
  }

  NodeId JunctionAt(OsmId id) {
    NodeId& node = nodes_.at(id).junction;
    if (!node.valid()) {
      const OsmExtract::Node& read = extract_.nodes.at(id);
      node = roads_.spec.nodes.Add({.id = std::to_string(id), .position = read.position});
      roads_.junctions.Add({.id = id, .tags = &read.tags, .signal = IsTrafficSignal(read.tags)});
    }
    ++roads_.junctions[node].arms;
    return node;
  }

  // See OsmLinkId.
  std::string IdOf(const Road& road, const OsmRoads::Piece& piece) {
    const std::vector<OsmId>& nodes = piece.nodes;
    if (!road.meets_itself)
      return absl::StrCat("w", road.way->id, "_", nodes.front(), "_", nodes.back());
    const OsmId between =
        nodes.size() > 2 ? *std::min_element(nodes.begin() + 1, nodes.end() - 1) : 0;
    // A way may even run over the same stretch twice.
    return roads_.copy_ids.Make(absl::StrCat("w", road.way->id, "_", nodes.front(), "_", between,
                                             "_", nodes.back(), piece.forward ? "" : "r"),
                                true);
  }

  void AddPiece(const Road& road, std::span<const OsmId> nodes) {
    const OsmTags& tags = road.way->tags;
    Link link{.name = NameOfRoad(tags),
              .tail = JunctionAt(nodes.front()),
              .head = JunctionAt(nodes.back()),
              .only_listed_turns = true,
              .shape = ShapeOf(nodes),
              // On a junction=circular, those in the circle have no right of way.
              .roundabout = tags["junction"] == "roundabout"};
    link.length = LengthOnEarth(link.shape);
    const LinkId along = AddLink(road, link, {road.way, {nodes.begin(), nodes.end()}, true});
    std::swap(link.tail, link.head);
    std::ranges::reverse(link.shape);
    const LinkId against =
        AddLink(road, std::move(link), {road.way, {nodes.rbegin(), nodes.rend()}, false});
    if (along.valid()) roads_.pieces[along].reverse = against;
    if (against.valid()) roads_.pieces[against].reverse = along;
  }

  LinkId AddLink(const Road& road, Link link, OsmRoads::Piece piece) {
    const std::optional<Carriageway>& direction = road.directions[piece.forward ? 1 : 0];
    if (!direction) return {};
    piece.road = *direction;
    const OsmExtract::Way& way = *road.way;
    // Whoever enters the link has passed the barrier at its start.
    if (const std::optional<OsmPassage>* barrier = BarrierBefore(piece);
        barrier != nullptr && *barrier) {
      OsmPassage& passage = piece.road.passage;
      passage.access = std::max(passage.access, (*barrier)->access);
      piece.road.service &= (*barrier)->access == LinkAccess::kPublic;
      std::ranges::copy((*barrier)->limits, std::back_inserter(passage.limits));
    }
    link.id = IdOf(road, piece);
    link.free_flow_time = link.length / piece.road.speed;
    link.lanes = piece.road.lanes;
    link.capacity = piece.road.capacity;
    link.freeway = !piece.road.ramp && (piece.road.rank == 0 || way.tags["motorroad"] == "yes");
    link.road_class = static_cast<uint8_t>(piece.road.rank + 1);
    link.access = piece.road.passage.access;
    // Arrows are for the junction at which the way ends.
    if (piece.nodes.back() != (piece.forward ? way.nodes.back() : way.nodes.front()))
      piece.road.arrows.clear();
    const LinkId id = piece.original = roads_.spec.links.Add(std::move(link));
    roads_.pieces.Add(std::move(piece));
    roads_.junctions[roads_.spec.links[id].head].in.push_back(id);
    roads_.links_of_way[way.id].push_back(id);
    return id;
  }

  // Null if there is none.
  const std::optional<OsmPassage>* BarrierBefore(const OsmRoads::Piece& piece) const {
    const auto found = barriers_.find(piece.nodes.front());
    return found == barriers_.end() ? nullptr : &found->second[piece.forward ? 1 : 0];
  }

  void ListTurns() {
    for (const LinkId to : roads_.pieces.ids()) {
      const std::optional<OsmPassage>* barrier = BarrierBefore(roads_.pieces[to]);
      if (barrier != nullptr && !*barrier) continue;
      for (const LinkId from : roads_.junctions[roads_.spec.links[to].tail].in) {
        if (roads_.pieces[from].reverse != to) roads_.pieces[from].turns.push_back(to);
      }
    }
  }

  // The service roads between a ferry and the public roads are there for the ferry's traffic.
  void OpenFerryLandings() {
    IdVector<LinkId, Link>& links = roads_.spec.links;
    std::vector<NodeId> pending;
    for (const LinkId link : links.ids()) {
      if (roads_.pieces[link].road.ferry)
        pending.insert(pending.end(), {links[link].tail, links[link].head});
    }
    if (pending.empty()) return;
    IdVector<NodeId, std::vector<LinkId>> services(roads_.junctions.size());
    IdVector<NodeId, char> done(roads_.junctions.size());
    for (const LinkId link : links.ids()) {
      const Carriageway& road = roads_.pieces[link].road;
      for (const NodeId end : {links[link].tail, links[link].head}) {
        if (road.service) services[end].push_back(link);
        if (!road.ferry && links[link].access == LinkAccess::kPublic) done[end] = 1;
      }
    }
    while (!pending.empty()) {
      const NodeId node = pending.back();
      pending.pop_back();
      if (std::exchange(done[node], 1) != 0) continue;
      for (const LinkId link : services[node]) {
        links[link].access = LinkAccess::kPublic;
        pending.insert(pending.end(), {links[link].tail, links[link].head});
      }
    }
  }

  const OsmExtract& extract_;
  OsmRoads& roads_;
  std::unordered_map<OsmId, RoadNode> nodes_;
  std::unordered_map<OsmId, ByDirection<OsmPassage>> barriers_;
};

}  // namespace

std::vector<std::vector<OsmId>> RunsOfWay(const OsmExtract::Way& way, const OsmExtract& extract) {
  std::vector<std::vector<OsmId>> runs(1);
  for (const OsmId node : way.nodes) {
    if (!extract.nodes.contains(node)) {
      if (!runs.back().empty()) runs.emplace_back();
    } else if (runs.back().empty() || runs.back().back() != node) {
      runs.back().push_back(node);
    }
  }
  std::erase_if(runs, [](const std::vector<OsmId>& run) { return run.size() < 2; });
  return runs;
}

std::vector<std::span<const OsmId>> CutRun(std::span<const OsmId> run,
                                           const std::function<bool(OsmId)>& ends_links) {
  std::vector<std::span<const OsmId>> pieces;
  for (size_t first = 0, i = 1; i < run.size(); ++i) {
    if (i + 1 < run.size() && !ends_links(run[i])) continue;
    const size_t middle = run[first] == run[i] ? (first + i) / 2 : first;
    if (middle > first) pieces.push_back(run.subspan(first, middle - first + 1));
    pieces.push_back(run.subspan(middle, i - middle + 1));
    first = i;
  }
  return pieces;
}

void CutOsmWays(OsmRoads& roads) { WayCutter(roads).Cut(); }

}  // namespace rollway
