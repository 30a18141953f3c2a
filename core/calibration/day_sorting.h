#pragma once

#include <cstddef>
#include <map>
#include <set>
#include <string>
#include <vector>

#include "absl/time/civil_time.h"
#include "core/base/day_type.h"
#include "core/readings/traffic_history.h"

namespace rollway {

struct SortedDays {
  DayTypes day_types;  // The types that have days, and the holidays, both given and found.
  std::map<DayType, std::vector<size_t>> of_type;  // Places in the history's dates. None is empty.
  // Why a date was taken for a holiday, or is in no type.
  std::map<absl::CivilDay, std::string> remarks;
};

// Groups the history's dates by type. It finds holidays besides the known ones, and leaves out days
// that are like no other. The history must have a count.
SortedDays SortDays(const TrafficHistory& history, const std::set<absl::CivilDay>& holidays);

}  // namespace rollway
