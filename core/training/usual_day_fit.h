#pragma once

#include <cstddef>
#include <map>
#include <vector>

#include "core/base/day_type.h"
#include "core/base/executor.h"
#include "core/learning/usual_profiles.h"
#include "core/network/network.h"
#include "core/readings/traffic_history.h"

namespace rollway {

// Saturdays, Sundays and holidays.
constexpr bool IsDayOff(DayType type) { return type >= DayType::kSaturday; }

// Places in a history's dates.
using DaysByType = std::map<DayType, std::vector<size_t>>;

// The usual day of each type that has days, for each of the history's links, in its order. A type
// with few days leans on the other working days, or on the other days off. Only `days` are read.
// Spot speeds that do not tell a link's time give it none.
UsualProfiles FitUsualDays(const Network& network, const TrafficHistory& history,
                           const DaysByType& days, const Executor& executor);

}  // namespace rollway
