#include "core/feed_checks/road_neighbours.h"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>
#include <vector>

#include "core/network/geometry.h"

namespace rollway {
namespace {

// Beyond this much road without a count, the traffic is taken to be other traffic.
constexpr Metres kMaxUncounted = 3000;
constexpr int kMaxLinksWalked = 100;
constexpr double kDegreesForLane = 15;  // A lane more or less is as unlike as a bend of this much.
constexpr double kMaxUnlikeness = 75;
constexpr Metres kMaxMedianWidth = 100;
// A long link may be drawn as a straight line, which strays this share of its length from the road.
constexpr double kMaxStray = 0.1;

// In the plane of the coordinates, which is good enough to compare two at one node.
double PlaneHeading(Point from, Point to) {
  return std::atan2(to.x - from.x, to.y - from.y) * 180 / std::numbers::pi;
}

// The point halfway along a line of at least two points, and the heading against the line there.
std::pair<Point, double> MiddleFacingBack(const std::vector<Point>& line) {
  const auto length = [&](size_t i) {
    return std::hypot(line[i].x - line[i - 1].x, line[i].y - line[i - 1].y);
  };
  double left = 0;
  for (size_t i = 1; i < line.size(); ++i) left += length(i) / 2;
  size_t i = 1;
  for (; i + 1 < line.size() && left > length(i); ++i) left -= length(i);
  const double share = length(i) > 0 ? left / length(i) : 0;
  return {{std::lerp(line[i - 1].x, line[i].x, share), std::lerp(line[i - 1].y, line[i].y, share)},
          Heading(line[i], line[i - 1])};
}

}  // namespace

RoadNeighbours::RoadNeighbours(const Network& network) : network_(network) {
  const auto& links = network_.links();
  // At both ends.
  IdVector<LinkId, std::optional<std::pair<double, double>>> headings(links.size());
  for (const LinkId id : links.ids()) {
    const std::vector<Point> line = LineOf(network_.spec(), links[id]);
    if (line.size() < 2) continue;
    headings[id] = {PlaneHeading(line[0], line[1]),
                    PlaneHeading(line[line.size() - 2], line.back())};
  }
  for (auto& side : continuations_) side.resize(links.size());
  for (const LinkId from : links.ids()) {
    for (const TurnId turn : network_.TurnsFrom(from)) {
      const LinkId to = network_.turns()[turn].to;
      if (links[to].head == links[from].tail) continue;
      const double unlikeness = (headings[from] && headings[to]
                                     ? AngleBetween(headings[from]->second, headings[to]->first)
                                     : 0) +
                                (kDegreesForLane * std::abs(links[from].lanes - links[to].lanes));
      for (const auto& [own, other] : {std::pair(&continuations_[kDownstream][from], to),
                                       std::pair(&continuations_[kUpstream][to], from)}) {
        ++own->choices;
        if (unlikeness < own->unlikeness) *own = {other, unlikeness, own->choices};
      }
    }
  }
}

void RoadNeighbours::Walk(LinkId link, size_t side,
                          absl::FunctionRef<Step(LinkId, bool)> visit) const {
  const LinkId start = link;
  bool same_traffic = true;
  Metres uncounted = 0;
  for (int walked = 0; walked < kMaxLinksWalked && uncounted <= kMaxUncounted; ++walked) {
    const Continuation& on = continuations_[side][link];
    if (!on.link.valid() || on.link == start) return;
    const Continuation& back = continuations_[1 - side][on.link];
    const bool only_way = on.choices == 1 && back.choices == 1;
    if (back.link != link || (!only_way && on.unlikeness > kMaxUnlikeness)) return;
    const NodeId node = network_.links()[side == kDownstream ? link : on.link].head;
    same_traffic &= only_way && !network_.ZoneOf(node).valid();
    link = on.link;
    const Step step = visit(link, same_traffic);
    if (step == Step::kStop) return;
    if (step == Step::kUncounted) uncounted += network_.links()[link].length;
  }
}

LinkId RoadNeighbours::Opposite(LinkId link) const {
  const auto [known, added] = opposites_.try_emplace(link);
  if (added) known->second = FindOpposite(link);
  return known->second;
}

LinkId RoadNeighbours::FindOpposite(LinkId id) const {
  const Link& link = network_.links()[id];
  for (const LinkId back : network_.LinksOut(link.head)) {
    if (network_.links()[back].head == link.tail) return back;
  }
  const std::vector<Point> line = LineOf(network_.spec(), link);
  if (line.size() < 2 || !network_.spec().geographic) return {};
  if (!roads_) roads_.emplace(network_);
  const auto [middle, heading] = MiddleFacingBack(line);
  const Metres reach = std::max(kMaxMedianWidth, kMaxStray * link.length);
  for (const Snap& snap : roads_->Near(middle, reach, heading, 45)) {
    const Link& other = network_.links()[snap.link];
    // A ramp that turns round lies beside the road that it joins or leaves.
    const bool joined = other.head == link.head || other.tail == link.tail;
    if (!joined && other.freeway == link.freeway) return snap.link;
  }
  return {};
}

}  // namespace rollway
