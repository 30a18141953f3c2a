#pragma once

#include <memory>
#include <vector>

#include "core/network/network.h"

namespace rollway {

// The degrees between two headings, from 0 to 180.
double AngleBetween(double a, double b);

// A link's nearest spot to some point.
struct Snap {
  LinkId link;
  Metres distance = 0;  // From the point.
  Metres along = 0;     // From the link's tail.
  double heading = 0;   // Of the link, there.
};

// Finds the roads near a point. Links that cars cannot use and centroid connectors are not roads,
// and a network that is not `geographic` has none. Immutable, so any thread may use it.
class RoadIndex {
 public:
  // `network` must outlive it.
  explicit RoadIndex(const Network& network);

  const Network& network() const { return network_; }
  bool IsRoad(LinkId link) const { return length_[link] >= 0; }
  // Along its line on the map, which may differ from its stated length.
  Metres Length(LinkId link) const { return length_[link]; }

  // One snap for each link within `reach` of `point` where it runs within `spread` degrees of
  // `heading`, nearest first.
  std::vector<Snap> Near(Point point, Metres reach, double heading = 0, double spread = 180) const;

 private:
  struct Segment {
    LinkId link;
    Point from;
    Point to;
    Metres along = 0;
    double heading = 0;
  };

  struct Tree;  // Boost.Geometry's headers are slow to compile.

  const Network& network_;
  IdVector<LinkId, Metres> length_;  // Negative if it is not a road.
  std::vector<Segment> segments_;
  std::shared_ptr<const Tree> tree_;
};

}  // namespace rollway
