#include "core/feeds/map_matching.h"

#include <algorithm>
#include <cmath>
#include <string>

#include "core/feeds/road_layout.h"
#include "core/network/geometry.h"

namespace rollway::feeds {
namespace {

using Links = std::vector<LinkId>;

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

bool IsOffMainLine(Carriageway carriageway) {
  return carriageway != Carriageway::kUnstated && carriageway != Carriageway::kMain;
}

// Whether the link leaves or joins a larger road as the carriageway does.
bool Branches(const RoadIndex& roads, LinkId link, Carriageway carriageway) {
  return (carriageway != Carriageway::kEntry && BranchAtFork(roads, link) == Branch::kSide) ||
         (carriageway != Carriageway::kExit && BranchAtMerge(roads, link) == Branch::kSide);
}

// A network may have a slip road without the road that it leaves.
bool MayBeSlipRoad(const RoadIndex& roads, LinkId id, Carriageway carriageway) {
  const Network& network = roads.network();
  const Link& link = network.links()[id];
  const auto leads_back = [&](LinkId next) { return network.links()[next].head == link.tail; };
  return Branches(roads, id, carriageway) ||
         (BranchAtFork(roads, id) == Branch::kNone && BranchAtMerge(roads, id) == Branch::kNone &&
          (!link.freeway || link.lanes == 1) &&
          std::ranges::none_of(network.LinksOut(link.head), leads_back));
}

absl::Status NoSlipRoad() {
  return absl::InvalidArgumentError("it is on a slip road or a side road, and none is there");
}

// Feeds draw a slip road from some way before it leaves the main line, or along that line itself.
absl::StatusOr<Links> WithoutMainLine(const RoadIndex& roads, const Links& links,
                                      Carriageway carriageway) {
  const auto fits = [&](LinkId link) { return MayBeSlipRoad(roads, link, carriageway); };
  const auto first = std::ranges::find_if(links, fits);
  if (first != links.end()) {
    return Links(first, std::find_if(links.rbegin(), links.rend(), fits).base());
  }
  if (carriageway == Carriageway::kSide) return links;
  return NoSlipRoad();
}

absl::StatusOr<Links> MatchOnCarriageway(const RoadIndex& roads, Spot spot, Carriageway carriageway,
                                         Metres reach) {
  if (IsOffMainLine(carriageway)) {
    spot.eligible = [&](LinkId link) { return MayBeSlipRoad(roads, link, carriageway); };
    spot.name = {};  // It is the main line's.
  }
  absl::StatusOr<Links> links = MatchSpot(roads, spot, reach);
  if (links.ok() || carriageway == Carriageway::kUnstated) return links;
  if (carriageway == Carriageway::kMain) {  // It may lie where a slip road parts from it.
    spot.eligible = [&](LinkId link) { return !Branches(roads, link, carriageway); };
    const absl::StatusOr<Links> main = MatchSpot(roads, spot, reach);
    return main.ok() ? main : links;
  }
  return links.status() == NoRoad(reach) && !roads.Near(spot.point, reach).empty() ? NoSlipRoad()
                                                                                   : links;
}

// Whether the road of `links`, taken as a whole, runs within `spread` degrees of `heading`.
bool Leads(const RoadIndex& roads, const Links& links, double heading, double spread) {
  const std::optional<double> course = CourseOf(roads, links);
  return course && AngleBetween(*course, heading) < spread;
}

// A spot with no bearing. Its direction is that of the signs, which a bend may run against.
absl::StatusOr<Links> MatchSignedSpot(const RoadIndex& roads, Point point, const EventRoad& road,
                                      Metres reach) {
  Spot spot{point, road.direction, kSignedSpread, road.name};
  if (road.opposite && spot.direction.kind == Direction::Kind::kUnstated) {
    return absl::InvalidArgumentError("it affects the opposite side, and no direction is given");
  }
  const double sign = std::fmod(spot.direction.heading + (road.opposite ? 180 : 0), 360);
  spot.direction.heading = sign;
  absl::StatusOr<Links> links = MatchOnCarriageway(roads, spot, road.carriageway, reach);
  if (spot.direction.kind != Direction::Kind::kCompass || IsOffMainLine(road.carriageway) ||
      (links.ok() && !Leads(roads, *links, std::fmod(sign + 180, 360), kSameWay))) {
    return links;
  }
  spot.direction = {Direction::Kind::kBoth};
  for (const LinkId side : MatchSpot(roads, spot, reach).value_or(Links())) {
    if (Leads(roads, {side}, sign, kSameWay)) return Links{side};
  }
  return links;
}

// A line, or a spot with a bearing, and the links that run with it and against it.
class SidesOfLine {
 public:
  SidesOfLine(const RoadIndex& roads, const std::vector<Point>& line, const Geometry& geometry,
              const EventRoad& road, Metres reach)
      : roads_(roads), line_(line), geometry_(geometry), road_(road), reach_(reach) {}

  absl::StatusOr<Links> Affected(std::set<std::string>& doubts) {
    const bool both = road_.direction.kind == Direction::Kind::kBoth;
    const std::optional<bool> forward = both ? std::nullopt : RunsForward();
    if (forward == false && geometry_.ordered && geometry_.milepost_rise.value_or(0) == 0) {
      doubts.insert("it is drawn against its direction, and is put on the side that runs that way");
    }
    if (forward) return Side(*forward != road_.opposite);
    const absl::StatusOr<Links>& back = Side(false);
    if (!back.ok()) return Side(true);
    Links links = Side(true).value_or(Links());
    if (!both && (!links.empty() || road_.opposite)) {
      return absl::InvalidArgumentError(
          "the feed does not tell which of the road's two directions it affects");
    }
    links.insert(links.end(), back->begin(), back->end());
    return links;
  }

 private:
  // Whether the traffic goes in the order of the points. Feeds often draw both directions of a road
  // with the same points, so the direction on the signs may overrule that order, once mileposts or
  // the road's course show that the line is not merely in a bend. Mileposts rise to the north and
  // the east, though not on every road.
  std::optional<bool> RunsForward() {
    const bool ordered = geometry_.ordered;
    const std::optional<bool> by_order = ordered ? std::optional(true) : std::nullopt;
    if (road_.direction.kind != Direction::Kind::kCompass) return by_order;
    const double sign = road_.direction.heading;
    const bool loop =
        !geometry_.bearing && DistanceOnEarth(line_.front(), line_.back()) < kShortestLine;
    const double heading = geometry_.bearing.value_or(Heading(line_.front(), line_.back()));
    const double off = loop ? 90 : AngleBetween(heading, sign);
    const auto plain = [](double degrees, double spread) {
      return degrees <= spread || degrees >= 180 - spread;
    };

    if (const Metres rise = geometry_.milepost_rise.value_or(0); rise != 0) {
      return (rise > 0) == (sign < 180) || (plain(off, kSameWay) && CourseOffSign() <= kSameWay);
    }
    if (ordered) return off < 180 - kSameWay || CourseOffSign() < 180 - kSameWay;
    if (const double course = loop ? 90 : CourseOffSign(); plain(course, kSameWay))
      return course < 90;
    return plain(off, kSignedSpread) ? std::optional(off < 90) : std::nullopt;
  }

  // The degrees between the signs and the road's course, in the order of the points.
  double CourseOffSign() {
    for (const bool forward : {true, false}) {
      if (const auto course = CourseOf(roads_, Side(forward).value_or(Links()))) {
        const double off = AngleBetween(*course, road_.direction.heading);
        return forward ? off : 180 - off;
      }
    }
    return 90;
  }

  const absl::StatusOr<Links>& Side(bool forward) {
    std::optional<absl::StatusOr<Links>>& side = forward ? forward_ : backward_;
    if (!side) side = MatchSide(forward);
    return *side;
  }

  absl::StatusOr<Links> MatchSide(bool forward) const {
    if (geometry_.bearing) {
      const Direction way{Direction::Kind::kCompass,
                          std::fmod(*geometry_.bearing + (forward ? 0 : 180), 360)};
      return MatchOnCarriageway(roads_, {line_[0], way, kSameWay, road_.name}, road_.carriageway,
                                reach_);
    }
    std::vector<Point> line = line_;
    if (!forward) std::ranges::reverse(line);
    Links links = MatchEither(roads_, line, geometry_, reach_);
    if (links.empty()) {
      const auto near = [&](Point point) { return !roads_.Near(point, reach_).empty(); };
      return std::ranges::any_of(line, near)
                 ? absl::InvalidArgumentError("no road runs along it in its direction")
                 : NoRoad(reach_);
    }
    if (!IsOffMainLine(road_.carriageway)) return links;
    return WithoutMainLine(roads_, links, road_.carriageway);
  }

  const RoadIndex& roads_;
  const std::vector<Point>& line_;
  const Geometry& geometry_;
  const EventRoad& road_;
  Metres reach_;
  std::optional<absl::StatusOr<Links>> forward_;
  std::optional<absl::StatusOr<Links>> backward_;
};

}  // namespace

absl::StatusOr<Links> Match(const RoadIndex& roads, const Geometry& geometry, const EventRoad& road,
                            Metres reach, std::set<std::string>& doubts) {
  if (geometry.kind == Geometry::Kind::kArea)
    return absl::InvalidArgumentError("it covers an area, not a road");
  if (geometry.kind == Geometry::Kind::kCodes) {
    return absl::InvalidArgumentError("its location has only " + geometry.codes +
                                      ", and no coordinates to match");
  }
  Links links;
  absl::Status failure;
  for (const std::vector<Point>& line : geometry.lines) {
    const absl::StatusOr<Links> piece =
        !geometry.bearing && LengthOnEarth(line) < kShortestLine
            ? MatchSignedSpot(roads, line[0], road, reach)
            : SidesOfLine(roads, line, geometry, road, reach).Affected(doubts);
    if (piece.ok()) links.insert(links.end(), piece->begin(), piece->end());
    failure.Update(piece.status());
  }
  if (links.empty()) return failure;
  return links;
}

}  // namespace rollway::feeds
