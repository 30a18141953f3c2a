#include "core/feeds/map_matching.h"

#include <algorithm>
#include <string>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "core/formats/input.h"
#include "core/network/geometry.h"

namespace rollway::feeds {
namespace {

using Links = std::vector<LinkId>;

constexpr Metres kSameSpot = 1;       // Links this close to equally near are equally near.
constexpr Metres kClearlyNearer = 5;  // A road must beat another by this to be the one meant.
constexpr Metres kShortestLine = 10;  // A shorter one has no direction to speak of.
constexpr double kSameWay = 45;       // Degrees.
constexpr double kSignedSpread = 75;  // How far from its sign a road may run and still tell sides.

absl::Status NoMatch(const std::string& reason) { return absl::InvalidArgumentError(reason); }

absl::Status NoRoad(Metres reach) {
  return NoMatch(absl::StrCat("no road lies within ", reach, " m"));
}

// Whether traffic goes straight from one link on to the other.
bool Continues(const Network& network, const Snap& from, const Snap& to) {
  return network.links()[from.link].head == network.links()[to.link].tail &&
         AngleBetween(from.heading, to.heading) <= kSameWay;
}

bool Opposes(const Snap& a, const Snap& b) {
  return AngleBetween(a.heading, b.heading) >= 180 - kSameWay;
}

// The first of `snaps`, or the link before it if the spot is at the node between them.
Snap Arriving(const Network& network, const std::vector<Snap>& snaps) {
  for (const Snap& snap : snaps) {
    if (snap.distance < snaps[0].distance + kSameSpot && Continues(network, snap, snaps[0])) {
      return snap;
    }
  }
  return snaps[0];
}

// Whether `to` follows `from`, at once or after links that are `gap` long in all, at most.
bool Follows(const RoadIndex& roads, LinkId from, LinkId to, Metres gap) {
  const Network& network = roads.network();
  const Link& link = network.links()[from];
  return std::ranges::any_of(network.LinksOut(link.head), [&](LinkId next) {
    const Metres length = std::max(roads.Length(next), 2 * kSameSpot);
    return next == to || (length <= gap && network.links()[next].head != link.tail &&
                          Follows(roads, next, to, gap - length));
  });
}

// Whether `other` is the same side of the same road: the spot lies off its end, and it runs alike.
bool FurtherAlong(const RoadIndex& roads, const Snap& best, const Snap& other) {
  if (other.link == best.link) return true;
  if (AngleBetween(best.heading, other.heading) > kSameWay) return false;
  const bool off_its_end =
      other.along < kSameSpot || other.along > roads.Length(other.link) - kSameSpot;
  return (off_its_end && other.distance > best.distance + kSameSpot) ||
         Follows(roads, best.link, other.link, kShortestLine) ||
         Follows(roads, other.link, best.link, kShortestLine);
}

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
    return NoMatch("the feed does not tell which of the road's two directions it affects");
  }
  links.insert(links.end(), back.begin(), back.end());
  if (!links.empty()) return links;
  const bool near =
      std::ranges::any_of(line, [&](Point p) { return !roads.Near(p, reach).empty(); });
  return near ? NoMatch("no road runs along it in its direction") : NoRoad(reach);
}

}  // namespace

bool BearsName(const Link& link, std::string_view name) {
  const auto plain = [](std::string_view text) {
    std::string letters = Lower(text);
    std::erase_if(letters, [](char c) { return c == ' ' || absl::ascii_ispunct(c); });
    return letters;
  };
  const std::string wanted = plain(name);
  return !wanted.empty() && (plain(link.name) == wanted ||
                             std::ranges::count(Split(link.name, "();"), wanted, plain) > 0);
}

absl::StatusOr<Links> MatchSpot(const RoadIndex& roads, const Spot& spot, Metres reach) {
  const Network& network = roads.network();
  std::vector<Snap> near = roads.Near(spot.point, reach);
  if (near.empty()) return NoRoad(reach);
  const auto unnamed = [&](const Snap& snap) {
    return !BearsName(network.links()[snap.link], spot.name);
  };
  if (!std::ranges::all_of(near, unnamed)) std::erase_if(near, unnamed);

  if (spot.direction.kind == Direction::Kind::kCompass) {
    const Snap nearest = near[0];
    std::erase_if(near, [&](const Snap& snap) {
      return AngleBetween(snap.heading, spot.direction.heading) > spot.spread;
    });
    // A street that merely passes by must not stand in for the road at the spot.
    if (near.empty() || (near[0].distance > nearest.distance + (3 * kClearlyNearer) &&
                         !Opposes(near[0], nearest))) {
      return NoMatch("the road there does not run in that direction");
    }
  }
  const Snap best = Arriving(network, near);
  std::vector<Snap> opposite;
  for (const Snap& other : near) {
    if (Opposes(best, other)) {
      opposite.push_back(other);
    } else if (other.distance < best.distance + kClearlyNearer &&
               !FurtherAlong(roads, best, other)) {
      return NoMatch(absl::StrCat("links ", Quoted(network.links()[best.link].id), " and ",
                                  Quoted(network.links()[other.link].id), " fit equally well"));
    }
  }
  if (opposite.empty() || spot.direction.kind == Direction::Kind::kCompass) return Links{best.link};
  if (spot.direction.kind == Direction::Kind::kUnstated) {
    return NoMatch("the road there runs both ways, and no direction is given");
  }
  const LinkId back = Arriving(network, opposite).link;
  return Links{std::min(best.link, back), std::max(best.link, back)};
}

absl::StatusOr<Links> Match(const RoadIndex& roads, const Geometry& geometry, const EventRoad& road,
                            Metres reach) {
  if (geometry.kind == Geometry::Kind::kArea) return NoMatch("it covers an area, not a road");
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
