#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "absl/status/statusor.h"
#include "core/formats/gmns/gmns.h"
#include "core/network/weekly_hours.h"

namespace rollway {

inline constexpr uint8_t kEveryDay = 0x7f;
// In the column u_dates, which takes the place of a row's flag for holidays.
inline constexpr std::string_view kAnyGmnsDate = "any";

// Minutes into the day, from "0630", "6:30" or "06:30:00".
std::optional<int> ParseClockTime(std::string_view text);

// As in 01111100_0600_0900.
std::string TimeDayText(const WeeklyHours& hours, bool holidays);

inline Seconds SinceMidnight(absl::CivilSecond time) {
  return static_cast<Seconds>(time - absl::CivilSecond(absl::CivilDay(time)));
}

// Tells when the rows of a table that varies by time of day hold.
class GmnsTimeSets {
 public:
  static absl::StatusOr<GmnsTimeSets> Read(Gmns& gmns, const Table& table);

  // Nothing for a row without times.
  absl::StatusOr<std::optional<GmnsTimes>> TimesOf(const Row& row) const;
  absl::StatusOr<std::optional<WeeklyHours>> HoursOf(const Row& row) const;
  // For a row whose HoursOf can be read.
  bool HoldsOnHolidays(const Row& row) const;

 private:
  Column dates_;
  Column time_day_;
  Column set_id_;
  KeyIndex<WeeklyHours> sets_;  // By the ids of time_set_definitions.csv.
  KeyIndex<bool> on_holidays_;  // The same.
};

}  // namespace rollway
