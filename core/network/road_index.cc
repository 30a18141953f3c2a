#include "core/network/road_index.h"

#include <algorithm>
#include <boost/geometry/index/rtree.hpp>
#include <boost/geometry/strategies/strategies.hpp>
#include <cmath>
#include <numbers>

#include "core/network/geometry.h"

namespace rollway {
namespace {

using Degrees = boost::geometry::model::point<double, 2, boost::geometry::cs::cartesian>;
using Box = boost::geometry::model::box<Degrees>;
using BoxedSegment = std::pair<Box, size_t>;

constexpr Metres kShortestDegree = 110'000;

}  // namespace

struct RoadIndex::Tree {
  boost::geometry::index::rtree<BoxedSegment, boost::geometry::index::linear<16>> boxes;
};

double AngleBetween(double a, double b) { return std::abs(std::remainder(a - b, 360)); }

RoadIndex::RoadIndex(const Network& network)
    : network_(network), length_(network.links().size(), -1) {
  if (!network.spec().geographic) return;
  std::vector<BoxedSegment> boxes;
  for (const LinkId id : network.links().ids()) {
    const Link& link = network.links()[id];
    if (!link.open || !network.nodes()[link.tail].through || !network.nodes()[link.head].through) {
      continue;
    }
    const std::vector<Point> line = LineOf(network.spec(), link);
    length_[id] = line.empty() ? link.length : 0;
    for (size_t i = 1; i < line.size(); ++i) {
      if (line[i - 1] == line[i]) continue;
      const auto [west, east] = std::minmax(line[i - 1].x, line[i].x);
      const auto [south, north] = std::minmax(line[i - 1].y, line[i].y);
      boxes.emplace_back(Box({west, south}, {east, north}), segments_.size());
      segments_.push_back({id, line[i - 1], line[i], length_[id], Heading(line[i - 1], line[i])});
      length_[id] += DistanceOnEarth(line[i - 1], line[i]);
    }
  }
  tree_ = std::make_shared<const Tree>(Tree{{boxes.begin(), boxes.end()}});
}

std::vector<Snap> RoadIndex::Near(Point point, Metres reach, double heading, double spread) const {
  if (!tree_) return {};
  const double height = reach / kShortestDegree;
  const double width = height / std::max(0.05, std::cos(point.y * std::numbers::pi / 180));
  std::vector<Snap> snaps;
  const auto consider = [&](const Segment& segment) {
    if (AngleBetween(segment.heading, heading) > spread) return;
    const Point a = OffsetOnEarth(point, segment.from);
    const Point b = OffsetOnEarth(point, segment.to);
    const Point run{b.x - a.x, b.y - a.y};
    const Metres length = std::hypot(run.x, run.y);
    if (length == 0) return;
    const double share = std::clamp(-((a.x * run.x) + (a.y * run.y)) / (length * length), 0.0, 1.0);
    const Snap snap{segment.link, std::hypot(a.x + (share * run.x), a.y + (share * run.y)),
                    segment.along + (share * length), segment.heading};
    if (snap.distance > reach) return;
    const auto held = std::ranges::find(snaps, snap.link, &Snap::link);
    if (held == snaps.end()) {
      snaps.push_back(snap);
    } else if (snap.distance < held->distance) {
      *held = snap;
    }
  };
  const Box around({point.x - width, point.y - height}, {point.x + width, point.y + height});
  std::vector<BoxedSegment> found;
  tree_->boxes.query(boost::geometry::index::intersects(around), std::back_inserter(found));
  // Of a link's segments that are equally near, the first counts.
  std::ranges::sort(found, {}, &BoxedSegment::second);
  for (const auto& [box, number] : found) consider(segments_[number]);
  std::ranges::sort(snaps, {},
                    [](const Snap& snap) { return std::pair(snap.distance, snap.link); });
  return snaps;
}

}  // namespace rollway
