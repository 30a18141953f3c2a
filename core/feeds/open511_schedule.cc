#include <cmath>

#include "core/base/status.h"
#include "core/feeds/parser_parts.h"
#include "core/formats/input.h"
#include "core/formats/values.h"

namespace rollway::feeds {
namespace {

absl::Status ScheduleFault(std::string_view field, std::string_view text, const char* fault) {
  return absl::InvalidArgumentError(std::string(field) + " " + Quoted(text) + " " + fault);
}

absl::StatusOr<absl::CivilDay> ReadDay(std::string_view field, std::string_view text) {
  // An offset after a date says nothing that the event's time zone does not.
  const bool zoned = text.size() > 10 && text[4] == '-' && text[7] == '-';
  ASSIGN_OR_RETURN(const absl::Time time,
                   ReadEventTime(field, zoned ? text.substr(0, 10) : text, absl::UTCTimeZone()));
  return absl::ToCivilDay(time, absl::UTCTimeZone());
}

absl::StatusOr<Hours> ReadLocalHours(std::string_view start, std::string_view end) {
  ASSIGN_OR_RETURN(const WrittenHours written, ReadHours(start, end));
  if (written.utc_offset) return ScheduleFault("time of day", start, "is not like 09:30");
  return written.hours;
}

absl::StatusOr<Recurrence> ReadRecurrence(const Element& entry) {
  Recurrence rule;
  ASSIGN_OR_RETURN(rule.first, ReadDay("start_date", entry["start_date"].text));
  if (!entry["end_date"].empty()) {
    ASSIGN_OR_RETURN(rule.last, ReadDay("end_date", entry["end_date"].text));
    if (rule.last < rule.first) return absl::InvalidArgumentError("end_date is before start_date");
  }
  const Element& start = entry["daily_start_time"];
  const Element& end = entry["daily_end_time"];
  if (!start.empty() || !end.empty()) {
    ASSIGN_OR_RETURN(rule.hours, ReadLocalHours(start.text, end.text));
  }
  if (!entry["days"].empty()) rule.weekdays.reset();
  for (const std::string& day : entry["days"].List()) {
    const double number = ParseNumber(day).value_or(0);
    if (number < 1 || number > 7 || number != std::floor(number)) {
      return ScheduleFault("day", day, "is not from 1, Monday, to 7");
    }
    rule.weekdays.set(static_cast<size_t>(number) - 1);
  }
  return rule;
}

// "2014-09-16", or "2014-09-15 09:00-13:00 14:00-15:00".
absl::Status AddException(std::string_view text, Schedule& schedule) {
  const std::vector<std::string_view> words = Split(text, " ");
  ASSIGN_OR_RETURN(const absl::CivilDay day, ReadDay("exception", words.empty() ? "" : words[0]));
  std::vector<Hours>& hours = schedule.exceptions[day];
  for (size_t i = 1; i < words.size(); ++i) {
    const std::vector<std::string_view> ends = Split(words[i], "-");
    if (ends.size() != 2)
      return ScheduleFault("exception", text, "is not like 2026-03-25 09:00-13:00");
    ASSIGN_OR_RETURN(hours.emplace_back(), ReadLocalHours(ends[0], ends[1]));
  }
  return absl::OkStatus();
}

absl::StatusOr<Period> ReadInterval(std::string_view text, absl::TimeZone zone) {
  const size_t slash = text.find('/');
  if (slash == text.npos) return ScheduleFault("interval", text, "has no / after its start");
  Period period;
  ASSIGN_OR_RETURN(period.start, ReadEventTime("interval", text.substr(0, slash), zone));
  if (slash + 1 < text.size()) {
    ASSIGN_OR_RETURN(period.end, ReadEventTime("interval", text.substr(slash + 1), zone));
  }
  if (period.end < period.start) return ScheduleFault("interval", text, "ends before it starts");
  return period;
}

}  // namespace

bool HasLocalTimes(const Element& item) {
  const Element& stated = item["schedule"];
  for (const std::string& interval : stated["intervals"].List()) {
    for (const std::string_view text : Split(interval, "/")) {
      const absl::StatusOr<DateTime> time = ParseDateTime(text);
      if (time.ok() && !time->utc_offset) return true;
    }
  }
  return !stated["recurring_schedules"].empty();
}

absl::StatusOr<Schedule> ReadOpen511Schedule(const Element& item, absl::TimeZone zone) {
  Schedule schedule{.zone = zone};
  const Element& stated = item["schedule"];
  for (const std::string& text : stated["intervals"].List()) {
    ASSIGN_OR_RETURN(schedule.intervals.emplace_back(), ReadInterval(text, zone));
  }
  for (const Element& entry : stated["recurring_schedules"].items) {
    ASSIGN_OR_RETURN(schedule.recurrences.emplace_back(), ReadRecurrence(entry));
  }
  if (schedule.intervals.empty() && schedule.recurrences.empty()) {
    return absl::InvalidArgumentError("its schedule has no intervals and no recurring_schedules");
  }
  if (schedule.intervals.size() + schedule.recurrences.size() > kMaxScheduleEntries) {
    return absl::InvalidArgumentError("its schedule has over 1,000 entries");
  }
  if (schedule.recurrences.empty() && !stated["exceptions"].empty()) {
    return absl::InvalidArgumentError("its schedule has exceptions but no recurring_schedules");
  }
  for (const std::string& text : stated["exceptions"].List()) {
    RETURN_IF_ERROR(AddException(text, schedule));
  }
  return schedule;
}

}  // namespace rollway::feeds
