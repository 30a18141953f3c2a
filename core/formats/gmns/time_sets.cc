#include "core/formats/gmns/time_sets.h"

#include <array>

#include "absl/strings/str_format.h"
#include "core/base/status.h"

namespace rollway {
namespace {

constexpr std::array<std::string_view, 7> kDayColumns = {
    "sunday", "monday", "tuesday", "wednesday", "thursday", "friday", "saturday"};

// `days` has a '1' for each day from Sunday. An end at 23:59 is the end of the day.
std::optional<WeeklyHours> ParseHours(std::string_view days, std::optional<int> first,
                                      std::optional<int> last) {
  constexpr int kEnd = WeeklyHours::kMinutesInDay;
  if (!first || !last || days.size() < 7 || days.find_first_not_of("01") != days.npos)
    return std::nullopt;
  WeeklyHours hours{.from = *first % kEnd, .to = *last == kEnd - 1 ? kEnd : *last};
  for (int day = 0; day < 7; ++day) hours.days |= days[day] == '1' ? 1 << day : 0;
  return hours;
}

absl::StatusOr<WeeklyHours> ReadTimeSet(const Table& table, const Row& row) {
  std::string days;
  for (const std::string_view day : kDayColumns) {
    ASSIGN_OR_RETURN(const bool included, row.Flag(table.Find({day}), false));
    days += included ? '1' : '0';
  }
  const auto minutes = [&](std::string_view name) {
    const absl::StatusOr<Seconds> time = row.TimeOfDay(table.Find({name}));
    return time.ok() ? static_cast<int>(*time / kMinute)
                     : ParseClockTime(row.Id(table.Find({name})));
  };
  const auto hours = ParseHours(days, minutes("start_time"), minutes("end_time"));
  if (!hours) return row.Error("start_time and end_time must read like 06:30");
  return *hours;
}

}  // namespace

std::optional<int> ParseClockTime(std::string_view text) {
  std::string digits(text.substr(0, text.find(':', 3)));
  std::erase(digits, ':');
  if (digits.size() > 4 || digits.find_first_not_of("0123456789") != digits.npos)
    return std::nullopt;
  const auto number = static_cast<int>(ParseNumber(digits).value_or(-1));
  if (number < 0 || number > 2400 || number % 100 > 59) return std::nullopt;
  return (number / 100 * 60) + (number % 100);
}

std::string TimeDayText(const WeeklyHours& hours, bool holidays) {
  std::string days;
  for (int day = 0; day < 7; ++day) days += ((hours.days >> day) & 1) != 0 ? '1' : '0';
  return absl::StrFormat("%s%d_%02d%02d_%02d%02d", days, holidays, hours.from / 60, hours.from % 60,
                         hours.to / 60, hours.to % 60);
}

absl::StatusOr<GmnsTimeSets> GmnsTimeSets::Read(Gmns& gmns, const Table& table) {
  GmnsTimeSets sets;
  sets.dates_ = table.Find({"u_dates"});
  sets.time_day_ = table.Find({"time_day"});
  sets.set_id_ = table.Find({"timeday_id"});
  ASSIGN_OR_RETURN(
      const auto definitions,
      gmns.Optional("time_set_definitions.csv", {{"timeday_id"}, {"start_time"}, {"end_time"}}));
  if (!definitions) return sets;
  const Column id = definitions->Find({"timeday_id"});
  for (const Row row : definitions->rows()) {
    ASSIGN_OR_RETURN(sets.sets_[row.Id(id)], ReadTimeSet(*definitions, row));
    ASSIGN_OR_RETURN(sets.on_holidays_[row.Id(id)],
                     row.Flag(definitions->Find({"holiday"}), false));
  }
  return sets;
}

absl::StatusOr<std::optional<GmnsTimes>> GmnsTimeSets::TimesOf(const Row& row) const {
  ASSIGN_OR_RETURN(const std::optional<WeeklyHours> hours, HoursOf(row));
  if (!hours) return std::nullopt;
  GmnsTimes times{*hours};
  if (row.Blank(dates_)) times.on_holidays = HoldsOnHolidays(row);
  if (row.Blank(dates_) || Lower(row.Text(dates_)) == kAnyGmnsDate) return times;
  for (const std::string_view range : Split(row.Text(dates_), "; ")) {
    const std::vector<std::string_view> ends = Split(range, "/");
    DateRange& dates = times.dates.emplace_back();
    if (ends.size() != 2 || ends[0].size() != 10 || ends[1].size() != 10 ||
        !absl::ParseCivilTime(std::string(ends[0]), &dates.first) ||
        !absl::ParseCivilTime(std::string(ends[1]), &dates.last) || dates.last < dates.first) {
      return row.Error(dates_, "does not read like 2026-06-01/2026-08-31");
    }
  }
  return times;
}

absl::StatusOr<std::optional<WeeklyHours>> GmnsTimeSets::HoursOf(const Row& row) const {
  if (row.Blank(time_day_)) {
    if (row.Blank(set_id_)) return std::nullopt;
    ASSIGN_OR_RETURN(const WeeklyHours* hours,
                     sets_.Find(row, set_id_, "time_set_definitions.csv"));
    return *hours;
  }
  const std::vector<std::string_view> parts = Split(row.Text(time_day_), "_");
  if (parts.size() == 3) {
    if (const auto hours = ParseHours(parts[0], ParseClockTime(parts[1]), ParseClockTime(parts[2])))
      return hours;
  }
  return row.Error(time_day_, "does not read like 01111100_0600_0900");
}

bool GmnsTimeSets::HoldsOnHolidays(const Row& row) const {
  if (!row.Blank(time_day_)) return row.Text(time_day_).substr(kDayColumns.size()).starts_with('1');
  const absl::StatusOr<const bool*> holds = on_holidays_.Find(row, set_id_, "");
  return holds.ok() && **holds;
}

}  // namespace rollway
