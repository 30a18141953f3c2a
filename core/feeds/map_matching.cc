#include "core/feeds/map_matching.h"

#include <algorithm>
#include <string>

#include "core/network/geometry.h"

namespace rollway::feeds {
namespace {

using Links = std::vector<LinkId>;

// Which ways along a line the traffic goes.
struct Ways {
  bool forward = false;
  bool backward = false;
  bool only_one = false;  // It is one of the two, and the feed does not tell which.
};

// Feeds often draw both directions of a road the same way, so a clear compass direction outranks
// the order of the points. Where it is unclear, mileposts rise to the north and the east.
Ways WaysAlong(std::span<const Point> line, const Geometry& geometry, Direction direction) {
  if (direction.kind == Direction::Kind::kBoth) return {true, true};
  if (direction.kind == Direction::Kind::kCompass) {
    const double off = AngleBetween(Heading(line.front(), line.back()), direction.heading);
    const double clear = geometry.ordered ? kSameWay : kSignedSpread;
    const bool loop = DistanceOnEarth(line.front(), line.back()) < kShortestLine;
    if (!loop && (off <= clear || off >= 180 - clear)) return {off <= clear, off > clear};
    if (const Metres rise = geometry.milepost_rise.value_or(0); rise != 0) {
      const bool forward = (rise > 0) == (direction.heading < 180);
      return {forward, !forward};
    }
  }
  return geometry.ordered ? Ways{true, false} : Ways{true, true, true};
}

// Each way of reading the points stands in for the other: a line may be drawn too coarsely to
// follow, and one end of a straight road may lie off the network.
Links MatchEither(const RoadIndex& roads, std::span<const Point> line, const Geometry& geometry,
                  Metres reach) {
  const bool stops = geometry.kind == Geometry::Kind::kStops || line.size() == 2;
  const Metres length = std::abs(geometry.milepost_rise.value_or(0));
  Links links = stops ? MatchStops(roads, line, reach, length) : MatchLine(roads, line, reach);
  if (!links.empty()) return links;
  return stops ? MatchLine(roads, line, reach) : MatchStops(roads, line, reach, length);
}

absl::StatusOr<Links> MatchPiece(const RoadIndex& roads, std::vector<Point> line,
                                 const Geometry& geometry, const EventRoad& road, Metres reach) {
  if (LengthOnEarth(line) < kShortestLine) {
    return MatchSpot(roads, {line[0], road.direction, kSignedSpread, road.name}, reach);
  }
  const Ways ways = WaysAlong(line, geometry, road.direction);
  Links links = ways.forward ? MatchEither(roads, line, geometry, reach) : Links();
  std::ranges::reverse(line);
  const Links back = ways.backward ? MatchEither(roads, line, geometry, reach) : Links();
  if (ways.only_one && !links.empty() && !back.empty()) {
    return absl::InvalidArgumentError(
        "the feed does not tell which of the road's two directions it affects");
  }
  links.insert(links.end(), back.begin(), back.end());
  if (!links.empty()) return links;
  const bool near =
      std::ranges::any_of(line, [&](Point p) { return !roads.Near(p, reach).empty(); });
  return near ? absl::InvalidArgumentError("no road runs along it in its direction")
              : NoRoad(reach);
}

}  // namespace

absl::StatusOr<Links> Match(const RoadIndex& roads, const Geometry& geometry, const EventRoad& road,
                            Metres reach) {
  if (geometry.kind == Geometry::Kind::kArea)
    return absl::InvalidArgumentError("it covers an area, not a road");
  Links links;
  absl::Status failure;
  for (const std::vector<Point>& line : geometry.lines) {
    const absl::StatusOr<Links> piece = MatchPiece(roads, line, geometry, road, reach);
    if (piece.ok()) links.insert(links.end(), piece->begin(), piece->end());
    failure.Update(piece.status());
  }
  if (links.empty()) return failure;
  return links;
}

}  // namespace rollway::feeds
