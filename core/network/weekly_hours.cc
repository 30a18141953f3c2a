#include "core/network/weekly_hours.h"

namespace rollway {
namespace {

// A time that the clocks skip is the moment at which they jump.
Seconds MomentOf(const Calendar& calendar, absl::CivilDay day, int minute) {
  const absl::TimeZone::TimeInfo time = calendar.zone.At(absl::CivilMinute(day) + minute);
  return calendar.ToSeconds(time.kind == absl::TimeZone::TimeInfo::SKIPPED ? time.trans : time.pre);
}

}  // namespace

int DaysSinceSunday(absl::CivilDay day) {
  return (static_cast<int>(absl::GetWeekday(day)) + 1) % 7;
}

bool WeeklyHours::Holds(int day, int minute) const {
  const auto begins = [&](int on) { return ((days >> (on % 7)) & 1) != 0; };
  if (from < to) return begins(day) && minute >= from && minute < to;
  return minute >= from ? begins(day) : minute < to && begins(day + 6);
}

bool WeeklyHours::Holds(absl::CivilSecond time) const {
  return Holds(DaysSinceSunday(absl::CivilDay(time)), (time.hour() * 60) + time.minute());
}

std::optional<std::pair<Seconds, Seconds>> WeeklyHours::On(absl::CivilDay day,
                                                           const Calendar& calendar) const {
  if (!Holds(DaysSinceSunday(day), from)) return std::nullopt;
  return std::pair(MomentOf(calendar, day, from),
                   MomentOf(calendar, from < to ? day : day + 1, to));
}

}  // namespace rollway
