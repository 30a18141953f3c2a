#pragma once

#include <cstdint>
#include <optional>
#include <set>
#include <vector>

#include "core/formats/gmns/cross_section.h"
#include "core/formats/gmns/gmns.h"

namespace rollway {

// What a row of link_tod.csv, segment.csv or segment_tod.csv says. The rest stays as it is.
struct GmnsRoadChange {
  std::optional<GmnsTimes> times;
  std::optional<bool> for_cars;
  std::optional<double> lanes;
  std::optional<double> added_left;
  std::optional<double> added_right;
  std::optional<VehiclesPerSecond> capacity;  // As the files give it, for a lane or for all.
  std::optional<MetresPerSecond> speed;
};

// A row of lane_tod.csv, segment_lane.csv or segment_lane_tod.csv.
struct GmnsLaneChange {
  std::optional<GmnsTimes> times;
  GmnsCrossSection::LaneChange lane;
};

struct GmnsSegment {
  // Whether it has more lanes than `road` at all times, as a turn pocket does.
  bool Widens(const GmnsRoad& road) const;

  NodeId reference;  // Where the distances start. If it is not valid(), at the link's tail.
  Metres start = 0;
  Metres end = 0;  // Beyond the start.
  GmnsRoadChange own;
  std::vector<GmnsRoadChange> changes;
  std::vector<GmnsLaneChange> lane_changes;
};

// What the other tables say about one row of link.csv.
struct GmnsVariation {
  std::set<GmnsTimes> Times() const;

  std::vector<GmnsCrossSection::Lane> lanes;
  std::vector<GmnsLaneChange> lane_changes;
  std::vector<GmnsRoadChange> changes;
  std::vector<GmnsSegment> segments;
};

// What a link offers to cars at one moment.
struct GmnsRoadState {
  VehiclesPerSecond capacity = 0;  // Where it is narrowest.
  double lanes = 0;
  MetresPerSecond speed = 0;  // The mean over its length; 0 on a link that takes no time.
  uint32_t closed_lanes = 0;  // At its head, as in Movement::lanes.
};

// The state of a link at each of `moments`. A segment within another prevails.
std::vector<GmnsRoadState> GmnsRoadStates(const Gmns& gmns, LinkId link,
                                          const GmnsVariation& variation,
                                          const std::vector<GmnsMoment>& moments);

}  // namespace rollway
