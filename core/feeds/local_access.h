#pragma once

#include <set>

#include "core/network/road_index.h"

namespace rollway::feeds {

// Which of the links that admit only local traffic to close, so that no way leads through them
// while every node can still be reached and left. Both directions of a street are closed together,
// and only if there is another way between its ends.
std::set<LinkId> ClosedToThroughTraffic(const RoadIndex& roads, const std::set<LinkId>& local);

}  // namespace rollway::feeds
