#pragma once

#include <array>
#include <cstddef>
#include <map>
#include <optional>
#include <vector>

#include "core/formats/road_index.h"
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

// A history's counting sites. A road goes on through a junction by the link that is most like it.
class CountingSites {
 public:
  // Both must outlive it.
  CountingSites(const Network& network, DetectorHistory& history);
  CountingSites(const CountingSites&) = delete;
  CountingSites& operator=(const CountingSites&) = delete;

  const Network& network() const { return network_; }
  const std::vector<CountingSite>& all() const { return sites_; }
  // The sites before and after the link that runs the other way beside `link`.
  std::vector<const CountingSite*> AroundOpposite(LinkId link) const;

 private:
  // Where the road goes on from a link, upstream or downstream.
  struct Continuation {
    LinkId link;
    double unlikeness = kNever;
    int choices = 0;
  };

  void JoinRoads();
  LinkId Opposite(LinkId id) const;
  void Extend(LinkId link, size_t side, SitesAlong& along) const;

  const Network& network_;
  std::vector<CountingSite> sites_;
  std::map<LinkId, std::vector<const CountingSite*>> on_link_;  // From the link's end.
  std::array<IdVector<LinkId, Continuation>, 2> continuations_;
  mutable std::optional<RoadIndex> roads_;  // Built when it is first needed.
};

}  // namespace rollway
