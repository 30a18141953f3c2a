#pragma once

#include <cstddef>
#include <string>
#include <string_view>

#include "absl/status/statusor.h"
#include "core/readings/traffic_history.h"

namespace rollway {

// A run of quarters of the day. It passes midnight if `end` is before `first`.
struct TimesOfDay {
  size_t first = 0;
  size_t end = kQuartersInDay;

  bool Contains(size_t quarter) const {
    return first < end ? quarter >= first && quarter < end : quarter >= first || quarter < end;
  }
};

// "06:00-22:00" or "6-22", in whole quarters of an hour. An error starts with the quoted text.
absl::StatusOr<TimesOfDay> ParseTimesOfDay(std::string_view text);

// When a quarter starts, as in "06:15". The day ends at "24:00".
std::string ClockTime(size_t quarter);

}  // namespace rollway
