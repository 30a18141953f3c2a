#pragma once

#include <optional>
#include <set>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"
#include "core/feeds/event.h"
#include "core/formats/spot_matching.h"
#include "core/network/road_index.h"

// From places on the map to directed links. Where no link fits, or two roads fit equally well,
// these fail with InvalidArgument and a reason for the operator.

namespace rollway::feeds {

// The links that follow `line`, from its first point to its last. It may run off the network.
std::vector<LinkId> MatchLine(const RoadIndex& roads, std::span<const Point> line, Metres reach);

// The links of the shortest way through `stops`, all of which must be on the network. `length` is
// that of the road, if known; without it, a way that is far from straight is refused.
std::vector<LinkId> MatchStops(const RoadIndex& roads, std::span<const Point> stops, Metres reach,
                               Metres length = 0);

// The links of one of an event's roads. Adds to `doubts` where its signs and its points disagree.
absl::StatusOr<std::vector<LinkId>> Match(const RoadIndex& roads, const Geometry& geometry,
                                          const EventRoad& road, Metres reach,
                                          std::set<std::string>& doubts);

}  // namespace rollway::feeds
