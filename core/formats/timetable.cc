#include "core/formats/timetable.h"

#include "absl/strings/str_cat.h"

namespace rollway {
namespace {

int DaysSinceSunday(absl::CivilDay day) {
  return (static_cast<int>(absl::GetWeekday(day)) + 1) % 7;
}

// A time that the clocks skip is the moment at which they jump.
Seconds MomentOf(const Calendar& calendar, absl::CivilDay day, int minute) {
  const absl::TimeZone::TimeInfo time = calendar.zone.At(absl::CivilMinute(day) + minute);
  return calendar.ToSeconds(time.kind == absl::TimeZone::TimeInfo::SKIPPED ? time.trans : time.pre);
}

}  // namespace

bool WeeklyHours::Holds(int day, int minute) const {
  const auto begins = [&](int on) { return ((days >> (on % 7)) & 1) != 0; };
  if (from < to) return begins(day) && minute >= from && minute < to;
  return minute >= from ? begins(day) : minute < to && begins(day + 6);
}

bool WeeklyHours::Holds(absl::CivilSecond time) const {
  return Holds(DaysSinceSunday(absl::CivilDay(time)), (time.hour() * 60) + time.minute());
}

std::vector<SupplyChange> Occurrences(std::span<const Restriction> restrictions,
                                      const Calendar& calendar, Seconds from, Seconds to) {
  std::vector<SupplyChange> incidents;
  const absl::CivilDay last(calendar.Local(to));
  for (absl::CivilDay day(calendar.Local(from)); day <= last; ++day) {
    for (size_t i = 0; i < restrictions.size(); ++i) {
      const Restriction& restriction = restrictions[i];
      const WeeklyHours& hours = restriction.hours;
      if (!hours.Holds(DaysSinceSunday(day), hours.from)) continue;
      const Seconds start = MomentOf(calendar, day, hours.from);
      const Seconds end = MomentOf(calendar, day, hours.to);
      if (end <= from || start >= to || end <= start) continue;
      incidents.push_back({.id = absl::StrCat("timetable/", i + 1, "/", absl::FormatCivilTime(day)),
                           .description = "From the network's time-of-day tables",
                           .links = restriction.links,
                           .start = start,
                           .end = end,
                           .remaining_capacity = restriction.remaining_capacity,
                           .speed = restriction.speed});
    }
  }
  return incidents;
}

}  // namespace rollway
