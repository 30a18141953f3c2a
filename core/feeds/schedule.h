#pragma once

#include <algorithm>
#include <bitset>
#include <cstddef>
#include <map>
#include <optional>
#include <vector>

#include "absl/time/civil_time.h"
#include "absl/time/time.h"

namespace rollway::feeds {

// [start, end).
struct Period {
  absl::Time start = absl::InfinitePast();
  absl::Time end = absl::InfiniteFuture();

  bool empty() const { return start >= end; }
  Period Within(Period other) const {
    return {std::max(start, other.start), std::min(end, other.end)};
  }

  bool operator==(const Period&) const = default;
};

// Times of day, in seconds on the local clock. An end that is not after the start is the next
// day's.
struct Hours {
  int start = 0;
  int end = 0;

  bool operator==(const Hours&) const = default;
};

// Weeks of a month. Bit 0 is the first.
struct WeeksOfMonth {
  static constexpr size_t kLast = 6;  // The bit for the last week, whatever its number.

  std::bitset<7> chosen = 0b1111111;
  bool from_monday = false;  // Otherwise days 1 to 7 are the first week, and the last 7 the last.

  bool operator==(const WeeksOfMonth&) const = default;
};

struct Recurrence {
  absl::CivilDay first;
  std::optional<absl::CivilDay> last;   // The last day on which it may start.
  std::bitset<7> weekdays = 0b1111111;  // Bit 0 is Monday.
  Hours hours;
  WeeksOfMonth weeks;
  std::bitset<12> months = 0xFFF;      // Bit 0 is January.
  Period bounds;                       // Its periods are cut to this.
  std::optional<absl::TimeZone> zone;  // If it is not the schedule's.

  // Whether it holds on all days at all hours.
  bool unbroken() const {
    return weekdays.all() && weeks.chosen.all() && months.all() && hours == Hours();
  }

  bool operator==(const Recurrence&) const = default;
};

// When an event holds: in its intervals, or on its recurring days. With both, on the recurring
// days as far as the intervals cover them.
struct Schedule {
  std::vector<Period> intervals;
  std::vector<Recurrence> recurrences;
  std::map<absl::CivilDay, std::vector<Hours>> exceptions;  // These replace their day's hours.
  std::vector<Recurrence> breaks;                           // It never holds during these.
  absl::TimeZone zone;
  bool zone_assumed = false;  // It has local times, and nobody has said where they are local.

  bool recurs() const { return !recurrences.empty() || !exceptions.empty(); }
  bool several() const { return recurs() || intervals.size() > 1 || !breaks.empty(); }

  // The first `most` periods that overlap `window`, uncut, in order, and each with a start of its
  // own. Recurring days are sought for ten years from the first that the window could hold.
  std::vector<Period> Periods(Period window, size_t most) const;

  bool operator==(const Schedule&) const = default;
};

}  // namespace rollway::feeds
