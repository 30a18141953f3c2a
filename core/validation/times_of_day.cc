#include "core/validation/times_of_day.h"

#include <cmath>
#include <optional>
#include <vector>

#include "absl/strings/str_format.h"
#include "absl/strings/str_split.h"
#include "core/formats/input.h"
#include "core/formats/values.h"

namespace rollway {
namespace {

std::optional<size_t> ParseQuarter(const std::string& text) {
  const std::vector<std::string> parts = absl::StrSplit(text, ':');
  const double hours = ParseNumber(Trim(parts[0])).value_or(-1);
  const double minutes = parts.size() > 1 ? ParseNumber(Trim(parts[1])).value_or(-1) : 0;
  const double quarter = ((hours * kHour) + (minutes * kMinute)) / kQuarter;
  if (parts.size() > 2 || hours < 0 || hours != std::floor(hours) || minutes < 0 || minutes >= 60 ||
      quarter != std::floor(quarter) || quarter > kQuartersInDay) {
    return std::nullopt;
  }
  return static_cast<size_t>(quarter);
}

}  // namespace

absl::StatusOr<TimesOfDay> ParseTimesOfDay(std::string_view text) {
  const std::vector<std::string> ends = absl::StrSplit(std::string(text), '-');
  const std::optional<size_t> first = ParseQuarter(ends.front());
  const std::optional<size_t> end = ParseQuarter(ends.back());
  if (ends.size() != 2 || !first || !end || first == end || first == kQuartersInDay) {
    return absl::InvalidArgumentError(
        Quoted(text) + " is not two times of day on quarters of an hour, as in 06:00-22:00");
  }
  return TimesOfDay{*first, *end == 0 ? kQuartersInDay : *end};
}

std::string ClockTime(size_t quarter) {
  return absl::StrFormat("%02d:%02d", quarter / kQuartersInHour, quarter % kQuartersInHour * 15);
}

}  // namespace rollway
