#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "core/base/day_type.h"
#include "core/base/ids.h"
#include "core/calibration/quarters.h"
#include "core/demand/demand.h"
#include "core/network/network.h"

namespace rollway {

// The trips on one path through a day.
struct PathFlow {
  std::vector<LinkId> links;
  size_t step = 1;           // The quarters over which its departures are even: one, or an hour's.
  ByQuarter<float> guess{};  // Before the counts of single quarters are heard.
  ByQuarter<float> vehicles{};  // By the quarter of their departure.
};

// Rows of whole vehicles for each pair of zones, and the shares of its paths.
DayDemand ToDayDemand(DayType type, const Network& network, std::span<const PathFlow> flows,
                      uint64_t seed);

}  // namespace rollway
