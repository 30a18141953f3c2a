#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "absl/status/statusor.h"
#include "absl/time/civil_time.h"
#include "absl/time/time.h"
#include "core/base/units.h"

// Parsers for single values. Their errors are InvalidArgument, and their messages start with the
// quoted text, so that a caller can put the place in front: `"5x" is not a duration; ...`.

namespace rollway {

// A finite number with a decimal point, as in "-1.5" or "2e3".
std::optional<double> ParseNumber(std::string_view text);

// The same with `decimal_mark`, '.' or ',', and with digits perhaps grouped in threes by the other
// mark, spaces or apostrophes.
std::optional<double> ParseLocalNumber(std::string_view text, char decimal_mark);

// The shortest text that ParseNumber reads as the same number.
std::string FormatNumber(double number);

// What a unit's name, in any usual spelling, is worth: "km", "Feet", "mph", "km/h", "min".
std::optional<Metres> ParseLengthUnit(std::string_view name);
std::optional<MetresPerSecond> ParseSpeedUnit(std::string_view name);
std::optional<Seconds> ParseTimeUnit(std::string_view name);

// "40 km/h" or "25mph". A bare number needs `unit`.
absl::StatusOr<MetresPerSecond> ParseSpeed(std::string_view text,
                                           std::optional<MetresPerSecond> unit = std::nullopt);

// "90s", "5m", "1h30m", "1.5 h", "5 min", "2d", "01:30:00" or "0". It may be negative.
absl::StatusOr<Seconds> ParseDuration(std::string_view text);
// As in "1h30m".
std::string FormatDuration(Seconds duration);

// A date and a time as written, before any time zone is applied.
struct DateTime {
  absl::CivilSecond civil;
  Seconds fraction = 0;
  std::optional<int> utc_offset;  // Seconds east of Greenwich.

  // Without an offset it is a local time in `zone`: the earlier one if the clocks show it twice,
  // and an error if they skip it.
  absl::StatusOr<absl::Time> In(absl::TimeZone zone) const;
};

// Which comes first in a date such as 01/02/2026.
enum class DateOrder : uint8_t { kUnknown, kDayFirst, kMonthFirst };

// RFC 3339 and what people write in its place: "2026-03-03 07:00", "2026/3/3", "3.3.2026 7:00",
// "3 Mar 2026 7:00 AM", "3/25/2026". A date that reads two ways under `order` is an error.
absl::StatusOr<DateTime> ParseDateTime(std::string_view text,
                                       DateOrder order = DateOrder::kUnknown);

// A spreadsheet's number for a date and time from 1990 to 2099: days from 1899-12-30, as in
// ECMA-376's 1900 date system. Nothing for any other number.
std::optional<DateTime> FromSerialDate(double days);
// The time of day that such a number's fraction stands for. A spreadsheet saves the few decimals
// that it shows, so this is the roundest time that would show as them.
Seconds FromFractionOfDay(double days);

// A name of the time zone database, as in "America/Los_Angeles".
absl::StatusOr<absl::TimeZone> ParseTimeZone(const std::string& name);

// ParseDateTime, and then DateTime::In.
absl::StatusOr<absl::Time> ParseTime(std::string_view text, absl::TimeZone zone);

}  // namespace rollway
