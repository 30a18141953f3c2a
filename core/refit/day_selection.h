#pragma once

#include <functional>
#include <optional>
#include <set>
#include <vector>

#include "absl/time/civil_time.h"
#include "core/calibration/day_sorting.h"
#include "core/readings/traffic_history.h"

// Which days a refit learns from, and on which it is tried.
namespace rollway {

// Some days of a history, with the links that were measured on them.
struct SortedHistory {
  SortedHistory Select(const std::function<bool(absl::CivilDay, DayType)>& wanted) const;
  bool empty() const { return history.dates.empty(); }

  TrafficHistory history;
  SortedDays sorted;
};

struct DaySplit {
  SortedHistory earlier;  // To fit on.
  SortedHistory latest;   // To try on.
};

// Holds the latest ordinary days back. Days with under two hours of counts, odd days and holidays
// that nobody announced are not tried on. Nothing if too few are left. With `may_share`, a single
// day that was counted for twelve hours serves as both.
std::optional<DaySplit> SplitDays(TrafficHistory history, const std::set<absl::CivilDay>& holidays,
                                  bool may_share);

// Takes Mondays and Fridays apart from the other workdays if they are among `types`.
void KeepTypesApart(const std::set<DayType>& types, SortedHistory& days);

}  // namespace rollway
