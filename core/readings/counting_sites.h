#pragma once

#include <array>
#include <cstddef>
#include <map>
#include <vector>

#include "core/feed_checks/road_neighbours.h"
#include "core/network/network.h"
#include "core/readings/detector_series.h"

namespace rollway {

struct CountingSite;

// The next few counting sites along a road in one direction, nearest first.
struct SitesAlong {
  std::vector<const CountingSite*> sites;
  bool same_traffic = false;  // No vehicle can join or leave the road before the first.
};

// A cross-section that has counts, and those near it on the same road.
struct CountingSite {
  // Over all lanes. NaN unless each has a count.
  float Count(size_t quarter) const;
  LinkId link() const { return lanes[0][0]->link; }
  std::vector<DetectorSeries*> Series() const;
  std::vector<const CountingSite*> Neighbours() const;

  SectionLanes lanes;
  std::array<SitesAlong, 2> sides;  // Upstream and downstream.
};

// A history's counting sites.
class CountingSites {
 public:
  // Both must outlive it.
  CountingSites(const Network& network, DetectorHistory& history);
  CountingSites(const CountingSites&) = delete;
  CountingSites& operator=(const CountingSites&) = delete;

  const Network& network() const { return roads_.network(); }
  const std::vector<CountingSite>& all() const { return sites_; }
  // The sites before and after the link that runs the other way beside `link`.
  std::vector<const CountingSite*> AroundOpposite(LinkId link) const;
  // The site on that link; null if it has none.
  const CountingSite* Opposite(const CountingSite& site) const;

 private:
  void Extend(LinkId link, size_t side, SitesAlong& along) const;

  RoadNeighbours roads_;
  std::vector<CountingSite> sites_;
  std::map<LinkId, std::vector<const CountingSite*>> on_link_;  // From the link's end.
};

}  // namespace rollway
