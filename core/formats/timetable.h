#pragma once

#include <compare>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "core/base/calendar.h"
#include "core/network/supply_change.h"

namespace rollway {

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
};

// What a network's time-of-day tables take from some links. The hours do not pass midnight.
struct Restriction {
  WeeklyHours hours;
  double remaining_capacity = 1;
  std::optional<MetresPerSecond> speed;
  std::vector<LinkId> links;
};

// An incident for each time that a restriction holds during [from, to). Its id is the same whatever
// the span.
std::vector<SupplyChange> Occurrences(std::span<const Restriction> restrictions,
                                      const Calendar& calendar, Seconds from, Seconds to);

}  // namespace rollway
