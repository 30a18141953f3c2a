#include "core/formats/zoning.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/base/status.h"
#include "core/formats/file_kind.h"
#include "core/formats/json.h"
#include "core/formats/projection.h"
#include "core/formats/table.h"
#include "core/formats/wkt.h"
#include "core/formats/zone_names.h"
#include "core/network/geometry.h"
#include "core/network/reachability.h"

namespace rollway {
namespace {

constexpr const char* kNeedsEarth =
    "needs longitudes and latitudes; set network.crs or network.nodes";

absl::StatusOr<Areas> ReadAreaTable(const std::string& file, std::string text) {
  const std::vector<ColumnNames> names = {{"zone_id", "taz", "id"},
                                          {"boundary", "geometry", "wkt"}};
  ASSIGN_OR_RETURN(const Table table, Table::FromText(file, std::move(text), names));
  const Column id = table.Find(names[0]);
  const Column boundary = table.Find(names[1]);
  Areas areas;
  for (const Row row : table.rows()) {
    const auto rings = ParseWkt(row.Text(boundary));
    if (!rings || rings->empty()) return row.Error(boundary, "is not a WKT polygon");
    if (row.Blank(id)) return row.Error(id, "is not an id");
    areas.areas.push_back({std::string(row.Id(id)), *rings});
  }
  return areas;
}

// In the coordinates that the network now has.
absl::StatusOr<std::vector<Area>> ReadAreas(const NetworkOptions& options,
                                            const NetworkFile& file) {
  const std::string name = options.zones.string();
  ASSIGN_OR_RETURN(std::string text, ReadText(options.zones));
  const bool json = Lower(name).ends_with("json") || Trim(text).starts_with('{');
  ASSIGN_OR_RETURN(Areas read,
                   json ? ParseGeoJsonAreas(name, text) : ReadAreaTable(name, std::move(text)));
  std::vector<Point*> points;
  for (Area& area : read.areas) {
    for (std::vector<Point>& ring : area.rings) {
      for (Point& point : ring) points.push_back(&point);
    }
  }
  if (points.empty()) return InputError(name, 0, "has no zones");
  const bool degrees =
      std::ranges::all_of(points, [](const Point* p) { return CouldBeLongitudeLatitude(*p); });
  if (!file.spec.geographic || degrees) return std::move(read.areas);
  if (read.crs.empty()) read.crs = options.crs.empty() ? file.crs : options.crs;
  if (read.crs.empty()) return InputError(name, 0, "is not in longitudes and latitudes");
  const absl::Status status = ToLongitudeLatitude(read.crs, points);
  if (absl::IsInvalidArgument(status)) return InputError(name, 0, std::string(status.message()));
  RETURN_IF_ERROR(status);
  return std::move(read.areas);
}

// A point on the border of two areas is in exactly one, where Boost.Geometry has both or neither.
bool Encloses(const Area& area, Point point) {
  bool inside = false;
  for (const std::vector<Point>& ring : area.rings) {
    for (size_t i = 0; i < ring.size(); ++i) {
      const Point& a = ring[i];
      const Point& b = ring[(i + 1) % ring.size()];
      inside ^= (a.y > point.y) != (b.y > point.y) &&
                point.x < a.x + ((point.y - a.y) / (b.y - a.y) * (b.x - a.x));
    }
  }
  return inside;
}

struct Bounds {
  void Add(Point point) {
    low = {std::min(low.x, point.x), std::min(low.y, point.y)};
    high = {std::max(high.x, point.x), std::max(high.y, point.y)};
  }
  bool Holds(Point p) const {
    return p.x >= low.x && p.x <= high.x && p.y >= low.y && p.y <= high.y;
  }
  Point Middle() const { return {(low.x + high.x) / 2, (low.y + high.y) / 2}; }

  Point low{kNever, kNever};
  Point high{-kNever, -kNever};
};

// Chooses the nodes at which the trips of an area start and end.
class ZoneMaker {
 public:
  ZoneMaker(NetworkSpec& spec, const Network& network)
      : spec_(spec), suitability_(spec.nodes.size(), Suitability::kNone) {
    const IdVector<NodeId, char> connected = WellConnectedNodes(network);
    const bool any_private =
        std::ranges::count(spec.links, LinkAccess::kPrivate, &Link::access) > 0;
    IdVector<NodeId, char> open =
        any_private ? WellConnectedNodes(network, LinkAccess::kDestination) : connected;
    if (std::ranges::count(open, 1) == 0) open = connected;
    for (const NodeId node : spec.nodes.ids()) {
      const auto on_freeway = [&](std::span<const LinkId> links) {
        return std::ranges::any_of(links, [&](LinkId link) { return spec.links[link].freeway; });
      };
      const std::span<const LinkId> in = network.LinksIn(node);
      const std::span<const LinkId> out = network.LinksOut(node);
      if (!spec.nodes[node].position || (in.empty() && out.empty())) continue;
      Suitability& suitability = suitability_[node] = Suitability::kCutOff;
      if (connected[node] != 0) suitability = Suitability::kPrivate;
      if (open[node] != 0) {
        suitability =
            on_freeway(in) || on_freeway(out) ? Suitability::kFreeway : Suitability::kStreet;
      }
      if (!spec.nodes[node].through) suitability = Suitability::kCentroid;
      nodes_.push_back(node);
    }
    spec_.zones.clear();
  }

  // Returns the ids of the areas that hold no node, and so take the nearest.
  std::vector<std::string> FromAreas(const std::vector<Area>& areas) {
    std::map<std::string, ZoneId> zones;  // The parts of a zone may be features of their own.
    IdVector<ZoneId, Bounds> extents;
    std::vector<NodeId> free = nodes_;
    for (const Area& area : areas) {
      ZoneId& zone = zones[area.id];
      if (!zone.valid()) zone = spec_.zones.Add({area.id});
      extents.resize(spec_.zones.size());
      Bounds& bounds = extents[zone];
      for (const std::vector<Point>& ring : area.rings) {
        for (const Point& point : ring) bounds.Add(point);
      }
      std::erase_if(free, [&](NodeId node) {
        const bool inside = bounds.Holds(At(node)) && Encloses(area, At(node));
        if (inside) spec_.zones[zone].nodes.push_back(node);
        return inside;
      });
    }
    for (Zone& zone : spec_.zones) Thin(zone.nodes);
    std::vector<std::string> empty;
    for (const ZoneId zone : spec_.zones.ids()) {
      if (!spec_.zones[zone].nodes.empty()) continue;
      empty.push_back(spec_.zones[zone].id);
      const auto nearest = std::ranges::min_element(nodes_, {}, [&](NodeId node) {
        return std::pair(suitability_[node] < Suitability::kFreeway,
                         Apart(At(node), extents[zone].Middle()));
      });
      if (nearest == nodes_.end() || suitability_[*nearest] == Suitability::kNone) continue;
      spec_.zones[zone].nodes = {*nearest};
      suitability_[*nearest] = Suitability::kNone;
    }
    std::erase_if(spec_.zones, [](const Zone& zone) { return zone.nodes.empty(); });
    return empty;
  }

  // The cells that have a connected node, numbered row by row from the north-west.
  void FromGrid(std::optional<Metres> side) {
    constexpr double kUsualCells = 64;
    constexpr Metres kMinSide = 200;
    std::erase_if(nodes_, [&](NodeId node) { return suitability_[node] < Suitability::kFreeway; });
    if (nodes_.empty()) return;
    Bounds bounds;
    for (const NodeId node : nodes_) bounds.Add(At(node));
    const Point size = OffsetOnEarth(bounds.low, bounds.high);
    const Metres step = side.value_or(std::max({std::min(kMinSide, std::max(size.x, size.y) / 2),
                                                std::sqrt(size.x * size.y / kUsualCells),
                                                std::max(size.x, size.y) / kUsualCells, 1.0}));
    std::map<std::pair<int, int>, std::vector<NodeId>> cells;
    for (const NodeId node : nodes_) {
      const Point offset = OffsetOnEarth({bounds.low.x, bounds.high.y}, At(node));
      cells[{static_cast<int>(-offset.y / step), static_cast<int>(offset.x / step)}].push_back(
          node);
    }
    for (auto& [cell, nodes] : cells) {
      Thin(nodes);
      spec_.zones.Add({std::to_string(spec_.zones.size() + 1), nodes});
    }
  }

 private:
  // In rising order. A node that a zone has taken is kNone.
  enum class Suitability : uint8_t { kNone, kCutOff, kPrivate, kFreeway, kStreet, kCentroid };

  Point At(NodeId node) const { return *spec_.nodes[node].position; }
  double Apart(Point a, Point b) const {
    return spec_.geographic ? DistanceOnEarth(a, b) : std::hypot(a.x - b.x, a.y - b.y);
  }

  // A trip ends at the first node of its zone that it reaches, so with all of them it would end at
  // the boundary. This keeps a few of the most suitable, from the half that lies nearer the middle.
  void Thin(std::vector<NodeId>& nodes) {
    constexpr size_t kMaxNodes = 8;
    Suitability best = Suitability::kNone;
    for (const NodeId node : nodes) best = std::max(best, suitability_[node]);
    std::erase_if(nodes, [&](NodeId node) { return suitability_[node] != best; });
    if (nodes.size() > kMaxNodes) {
      Bounds bounds;
      for (const NodeId node : nodes) bounds.Add(At(node));
      std::ranges::sort(nodes, {}, [&](NodeId node) {
        return std::pair(Apart(At(node), bounds.Middle()), node);
      });
      const size_t near = std::max(kMaxNodes, nodes.size() / 2);
      for (size_t i = 0; i < kMaxNodes; ++i) nodes[i] = nodes[i * near / kMaxNodes];
      nodes.resize(kMaxNodes);
    }
    std::ranges::sort(nodes);
    for (const NodeId node : nodes) suitability_[node] = Suitability::kNone;
  }

  NetworkSpec& spec_;
  IdVector<NodeId, Suitability> suitability_;
  std::vector<NodeId> nodes_;  // Those with a position and an open link.
};

}  // namespace

absl::Status DrawZones(const NetworkOptions& options, NetworkFile& file, Warnings& warnings) {
  if (options.zones.empty() && !options.grid && !file.bare_map) return absl::OkStatus();
  if (file.sumo && KindOfFile(options.zones) == FileKind::kOtherXml) {
    file.sumo->additional_files.push_back(options.zones);
    return absl::OkStatus();
  }
  const absl::StatusOr<Network> network = Network::Build(file.spec);
  if (!network.ok()) return InputError(file.links_file, 0, std::string(network.status().message()));
  file.zones_are_nodes = false;
  ZoneMaker maker(file.spec, *network);
  if (options.zones.empty()) {
    if (!file.spec.geographic) {
      return InputError(file.links_file, 0, absl::StrCat("network.grid ", kNeedsEarth));
    }
    maker.FromGrid(options.grid);
    NameZones(*network, file.places, file.spec.zones);
    return absl::OkStatus();
  }
  ASSIGN_OR_RETURN(const std::vector<Area> areas, ReadAreas(options, file));
  const std::vector<std::string> empty = maker.FromAreas(areas);
  NameZones(*network, file.places, file.spec.zones);
  const bool points = std::ranges::all_of(
      areas, [](const Area& area) { return area.rings.size() == 1 && area.rings[0].size() == 1; });
  if (file.spec.zones.empty() || (!points && empty.size() >= file.spec.zones.size())) {
    return InputError(
        options.zones.string(), 0,
        file.spec.geographic
            ? "no zone holds a node of the network; is the longitude first?"
            : absl::StrCat("no zone holds a node of the network, which ", kNeedsEarth));
  }
  if (!points && !empty.empty()) {
    Warn(warnings, options.zones.string(), 0,
         absl::StrCat("zones that hold no node, and so take the nearest one: ", empty.size(),
                      ", such as ", Quoted(empty.front())));
  }
  return absl::OkStatus();
}

}  // namespace rollway
