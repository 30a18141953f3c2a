#pragma once

#include <cstddef>
#include <vector>

#include "core/base/day_type.h"
#include "core/base/ids.h"
#include "core/calibration/day_sorting.h"
#include "core/readings/traffic_history.h"

namespace rollway {

// The mean of the days of one type. Times are weighted by their vehicles.
struct AverageDay {
  DayType type = DayType::kWorkday;
  size_t days = 0;
  IdVector<LinkId, DayTraffic> links;
};

// One for each type, in the order of the types.
std::vector<AverageDay> AverageDays(const TrafficHistory& history, const SortedDays& days,
                                    size_t links);

// Null for a link that has none.
IdVector<LinkId, const LinkReadings*> ReadingsByLink(const TrafficHistory& history, size_t links);

}  // namespace rollway
