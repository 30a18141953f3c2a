#pragma once

#include <cstdint>
#include <optional>
#include <span>

#include "core/network/road_index.h"

// What the links around a stretch tell of it, where a network does not say.

namespace rollway::feeds {

// The heading of the road that `links` lie on, from up to 10 km before them to as far after. A
// road's signs follow this, whichever way it runs in a bend. Nothing if it comes round in a ring.
std::optional<double> CourseOf(const RoadIndex& roads, std::span<const LinkId> links);

enum class Branch : uint8_t { kNone, kMain, kSide };

// Which branch the link is on, after the last fork before it and before the next merge after it.
// The main one is a freeway, or else has more capacity, or else goes straighter.
Branch BranchAtFork(const RoadIndex& roads, LinkId link);
Branch BranchAtMerge(const RoadIndex& roads, LinkId link);

}  // namespace rollway::feeds
