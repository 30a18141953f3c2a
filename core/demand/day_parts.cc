#include "core/demand/day_parts.h"

#include <algorithm>

namespace rollway {

LocalDay LocalDayAt(const Calendar& calendar, const DayTypes& types, Seconds time) {
  const absl::Time moment = calendar.ToTime(time);
  const absl::TimeZone::CivilInfo local = calendar.zone.At(moment);
  const absl::CivilDay date(local.cs);
  const absl::Duration shown = absl::Seconds(local.cs - absl::CivilSecond(date)) + local.subsecond;
  return {types.Of(date), calendar.ToSeconds(moment - shown)};
}

std::vector<DayPart> DayParts(const Calendar& calendar, const DayTypes& types, Seconds from,
                              Seconds to) {
  // Looking just past a part's start keeps rounding from choosing the part that ends there.
  constexpr Seconds kInstant = 1e-4;
  std::vector<DayPart> parts;
  for (Seconds start = from; start < to; start = parts.back().end) {
    const LocalDay day = LocalDayAt(calendar, types, start + kInstant);
    Seconds end = std::min(to, day.midnight + kDay);
    if (absl::TimeZone::CivilTransition change;
        calendar.zone.NextTransition(calendar.ToTime(start + kInstant), &change)) {
      end = std::min(end, calendar.ToSeconds(calendar.zone.At(change.to).trans));
    }
    parts.push_back({day, start, end});
  }
  return parts;
}

}  // namespace rollway
