#pragma once

#include <compare>
#include <cstdint>
#include <optional>
#include <utility>

#include "core/base/calendar.h"

namespace rollway {

int DaysSinceSunday(absl::CivilDay day);

// The same hours, by local clocks, on certain days of the week.
struct WeeklyHours {
  static constexpr int kMinutesInDay = 1440;

  uint8_t days = 0;  // A bit for each day on which the hours begin, from Sunday.
  int from = 0;      // Minutes into the day.
  int to = 0;        // Up to kMinutesInDay. If not after `from`, on the next day.

  auto operator<=>(const WeeklyHours&) const = default;

  // `day` counts from Sunday.
  bool Holds(int day, int minute) const;
  bool Holds(absl::CivilSecond time) const;

  // The start and the end of the hours that begin on `day`, if any do.
  std::optional<std::pair<Seconds, Seconds>> On(absl::CivilDay day, const Calendar& calendar) const;
};

}  // namespace rollway
