#include "core/formats/junctions/layout.h"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <ranges>

#include "core/network/geometry.h"

namespace rollway {
namespace {

constexpr double kMaxStraightBend = 45;
// Sets the two directions of a road apart.
constexpr double kHalfRoad = 0.01;

// From 0 up to 360.
double Clockwise(double from, double to) { return std::remainder(to - from - 180, 360) + 180; }

// From the first of the points to the first that lies some way from it.
template <class Points>
std::optional<double> BearingAlong(const Points& points, bool geographic) {
  constexpr Metres kReach = 12;
  if (points.empty()) return std::nullopt;
  const Point first = points.front();
  Point offset;
  for (const Point& point : points) {
    offset = geographic ? OffsetOnEarth(first, point) : Point{point.x - first.x, point.y - first.y};
    if (std::hypot(offset.x, offset.y) >= kReach) break;
  }
  if (offset.x == 0 && offset.y == 0) return std::nullopt;
  return Clockwise(0, std::atan2(offset.x, offset.y) * 180 / std::numbers::pi);
}

// 1 if the node is as in left-hand traffic, -1 if it is as in right-hand traffic, or else 0.
int VoteOnSide(const NetworkSpec& spec, const NodeLinks& node) {
  const auto vote = [&](LinkId in, LinkId out, double from, double to) {
    const std::optional<double> before = HeadingAtEnd(spec, spec.links[in]);
    const std::optional<double> after = HeadingAtStart(spec, spec.links[out]);
    const double bend = before && after ? std::remainder(*after - *before, 360) : 0;
    return std::abs(bend) <= from || std::abs(bend) >= to ? 0 : bend > 0 ? 1 : -1;
  };
  const auto circles = [&](LinkId link) { return spec.links[link].roundabout; };
  const auto ring_in = std::ranges::find_if(node.in, circles);
  const auto ring_out = std::ranges::find_if(node.out, circles);
  if (ring_in != node.in.end() && ring_out != node.out.end()) {
    return vote(*ring_in, *ring_out, 0, 180);
  }
  // Where a road divides, turning from one carriageway back into the other is a far-side turn.
  if (node.in.size() != 2 || node.out.size() != 2) return 0;
  for (const size_t in : {0, 1}) {
    for (const size_t out : {0, 1}) {
      if (spec.links[node.in[in]].tail == spec.links[node.out[out]].head) {
        return vote(node.in[1 - in], node.out[1 - out], 180 - kMaxStraightBend, 179);
      }
    }
  }
  return 0;
}

}  // namespace

std::optional<double> HeadingAtStart(const NetworkSpec& spec, const Link& link) {
  return BearingAlong(LineOf(spec, link), spec.geographic);
}

std::optional<double> HeadingAtEnd(const NetworkSpec& spec, const Link& link) {
  const std::vector<Point> line = LineOf(spec, link);
  const std::optional<double> back = BearingAlong(std::views::reverse(line), spec.geographic);
  return back ? std::optional(Clockwise(180, *back)) : std::nullopt;
}

IdVector<NodeId, NodeLinks> LinksAtNodes(const NetworkSpec& spec) {
  IdVector<NodeId, NodeLinks> nodes(spec.nodes.size());
  for (const LinkId id : spec.links.ids()) {
    if (!spec.links[id].open) continue;
    nodes[spec.links[id].head].in.push_back(id);
    nodes[spec.links[id].tail].out.push_back(id);
  }
  return nodes;
}

// A few slip roads may look either way, and most of the world keeps right.
bool LooksLikeLeftHandTraffic(const NetworkSpec& spec, const IdVector<NodeId, NodeLinks>& nodes) {
  constexpr int kMinLead = 3;
  int lead = 0;
  for (const NodeLinks& node : nodes) lead += VoteOnSide(spec, node);
  return lead >= kMinLead;
}

JunctionLayout::JunctionLayout(const NetworkSpec& spec, const NodeLinks& links, bool keep_left)
    : spec_(spec) {
  const auto bearing = [&](std::optional<double> heading, double turn) {
    drawn_ &= heading.has_value();
    return (keep_left ? -1 : 1) * (heading.value_or(0) + turn);
  };
  for (const LinkId link : links.in) {
    in_.push_back({link, bearing(HeadingAtEnd(spec, spec.links[link]), 180) - kHalfRoad});
  }
  for (const LinkId link : links.out) {
    const double own = bearing(HeadingAtStart(spec, spec.links[link]), 0);
    const auto reverse = std::ranges::find_if(in_, [&](const Arm& arm) {
      return spec.links[arm.link].tail == spec.links[link].head &&
             std::abs(std::remainder(arm.bearing - own, 360)) < kMaxStraightBend;
    });
    out_.push_back({link, (reverse != in_.end() ? reverse->bearing + kHalfRoad : own) + kHalfRoad});
  }
}

double JunctionLayout::In(LinkId link) const {
  return std::ranges::find(in_, link, &Arm::link)->bearing;
}

double JunctionLayout::Out(LinkId link) const {
  return std::ranges::find(out_, link, &Arm::link)->bearing;
}

TurnSide JunctionLayout::SideOf(Way way) const {
  const double bend = Clockwise(In(way.from), Out(way.to)) - 180;
  if (!drawn_ || std::abs(bend) < kMaxStraightBend) return TurnSide::kStraight;
  return bend > 0 ? TurnSide::kNear : TurnSide::kFar;
}

// Two chords of a circle cross if just one end of the second lies between the ends of the first.
bool JunctionLayout::Meet(Way a, Way b) const {
  if (a.to == b.to) return true;
  if (!drawn_) return spec_.links[b.to].head != spec_.links[a.from].tail;
  const double start = In(a.from);
  const double span = Clockwise(start, Out(a.to));
  return (Clockwise(start, In(b.from)) < span) != (Clockwise(start, Out(b.to)) < span);
}

bool JunctionLayout::Opposite(LinkId a, LinkId b) const {
  return drawn_ && std::abs(Clockwise(In(a), In(b)) - 180) < kMaxStraightBend;
}

bool JunctionLayout::OnNearSideOf(LinkId link, LinkId other) const {
  return drawn_ && Clockwise(In(other), In(link)) > 180;
}

bool JunctionLayout::CirclesPast(Way way, LinkId entry) const {
  return drawn_ && Clockwise(In(entry), In(way.from)) < Clockwise(Out(way.to), In(way.from));
}

}  // namespace rollway
