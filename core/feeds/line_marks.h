#pragma once

#include <span>
#include <vector>

#include "core/base/units.h"
#include "core/network/network_spec.h"

// Distances along a line of longitudes and latitudes, which must not be empty.

namespace rollway::feeds {

// How far into the line each of its points lies.
std::vector<Metres> MarksOf(std::span<const Point> line);

// The point `along` metres into a line whose points lie at `marks`.
Point PointAlong(std::span<const Point> line, const std::vector<Metres>& marks, Metres along);

// The line's heading over `span` metres around that point.
double HeadingAlong(std::span<const Point> line, const std::vector<Metres>& marks, Metres along,
                    Metres span);

}  // namespace rollway::feeds
