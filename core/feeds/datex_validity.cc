// When a DATEX II situation record holds.
#include <algorithm>
#include <array>

#include "core/base/status.h"
#include "core/feeds/datex_parts.h"
#include "core/formats/input.h"
#include "core/formats/values.h"

namespace rollway::feeds {
namespace {

// The values of the enumerations begin like this, in the order of their bits.
constexpr std::array kWeekdayStems = {"mon", "tue", "wed", "thu", "fri", "sat", "sun"};
constexpr std::array kMonthStems = {"jan", "feb", "mar", "apr", "may", "jun",
                                    "jul", "aug", "sep", "oct", "nov", "dec"};
constexpr std::array kWeekStems = {"first", "second", "third", "fourth", "fifth", "sixth", "last"};

// Leaves `bits` alone if there are no values.
template <size_t N>
absl::Status ReadChoices(const std::vector<const Element*>& values,
                         const std::array<const char*, N>& stems, std::bitset<N>& bits) {
  if (!values.empty()) bits.reset();
  for (const Element* value : values) {
    const std::string token = Token(*value);
    const auto stem = std::ranges::find_if(stems, [&](auto* s) { return token.starts_with(s); });
    if (stem == stems.end()) {
      return absl::InvalidArgumentError(Quoted(value->text) + " is not a day, a week or a month");
    }
    bits.set(stem - stems.begin());
  }
  return absl::OkStatus();
}

absl::Status ReadDays(const Element& days, Recurrence& rule) {
  const std::vector<const Element*> calendar_weeks = days.All("applicablecalenderweekwithinmonth");
  rule.weeks.from_monday = !calendar_weeks.empty();
  RETURN_IF_ERROR(ReadChoices(days.All("applicableday"), kWeekdayStems, rule.weekdays));
  RETURN_IF_ERROR(ReadChoices(days.All("applicablemonth"), kMonthStems, rule.months));
  RETURN_IF_ERROR(ReadChoices(days.All("applicableweek"), kWeekStems, rule.weeks.chosen));
  RETURN_IF_ERROR(
      ReadChoices(days.All("applicableinstanceofdaywithinmonth"), kWeekStems, rule.weeks.chosen));
  return ReadChoices(calendar_weeks, kWeekStems, rule.weeks.chosen);
}

// Either end may be absent. The names are as the schema spells them.
absl::StatusOr<Period> ReadBounds(const Element& owner, const std::string& start,
                                  const std::string& end, absl::TimeZone zone) {
  Period period;
  for (const auto& [name, time] :
       {std::pair(&start, &period.start), std::pair(&end, &period.end)}) {
    const Element& value = owner[Lower(*name)];
    if (value.text.empty()) continue;
    ASSIGN_OR_RETURN(*time, ReadEventTime(*name, value.text, zone));
  }
  if (period.end < period.start) return absl::InvalidArgumentError(end + " is before " + start);
  return period;
}

// Rollway has no calendar of holidays. Returns whether the period has days of its own besides them.
bool HoldsOnPlainDays(const Element& period, Event& event) {
  std::vector<const Element*> special = period.All("recurringspecialday");
  if (special.empty())
    special = period["periodextension"]["periodextended"].All("recurringspecialday");
  if (special.empty()) return true;
  event.doubts.insert("it names special days, such as holidays, whose dates are not known");
  return period.Find("recurringdayweekmonthperiod") != nullptr &&
         std::ranges::none_of(special, [](const Element* day) {
           return IsTrue((*day)["intersectwithapplicabledays"]);
         });
}

// Adds a rule for each pair of the period's hours and days.
absl::Status AddRules(const Element& period, Period overall, absl::TimeZone zone, Event& event,
                      std::vector<Recurrence>& rules) {
  ASSIGN_OR_RETURN(const Period bounds, ReadBounds(period, "startOfPeriod", "endOfPeriod", zone));
  if (!HoldsOnPlainDays(period, event)) return absl::OkStatus();
  const Element always;
  std::vector<const Element*> all_hours = period.All("recurringtimeperiodofday");
  std::vector<const Element*> all_days = period.All("recurringdayweekmonthperiod");
  if (all_hours.empty()) all_hours = {&always};
  if (all_days.empty()) all_days = {&always};
  if (rules.size() + (all_hours.size() * all_days.size()) > kMaxScheduleEntries) {
    return absl::InvalidArgumentError("its validity has over 1,000 periods");
  }
  std::vector<Recurrence> by_days(
      all_days.size(), {.first = absl::CivilDay(1969), .bounds = bounds.Within(overall)});
  for (size_t i = 0; i < all_days.size(); ++i) RETURN_IF_ERROR(ReadDays(*all_days[i], by_days[i]));
  for (const Element* hours : all_hours) {
    WrittenHours written;
    if (hours != &always) {
      ASSIGN_OR_RETURN(
          written, ReadHours((*hours)["starttimeofperiod"].text, (*hours)["endtimeofperiod"].text));
    }
    for (Recurrence rule : by_days) {
      rule.hours = written.hours;
      if (written.utc_offset) rule.zone = absl::FixedTimeZone(*written.utc_offset);
      rules.push_back(rule);
    }
  }
  return absl::OkStatus();
}

absl::Status ReadPeriods(const Element& times, Period overall, absl::TimeZone zone, Event& event) {
  Schedule& schedule = event.schedule;
  const std::vector<const Element*> valid = times.All("validperiod");
  for (const Element* period : valid) {
    RETURN_IF_ERROR(AddRules(*period, overall, zone, event, schedule.recurrences));
  }
  for (const Element* period : times.All("exceptionperiod")) {
    RETURN_IF_ERROR(AddRules(*period, overall, zone, event, schedule.breaks));
  }
  if (valid.empty()) schedule.intervals = {overall};
  if (std::ranges::all_of(schedule.recurrences, &Recurrence::unbroken)) {
    for (const Recurrence& rule : schedule.recurrences) {
      if (!rule.bounds.empty()) schedule.intervals.push_back(rule.bounds);
    }
    schedule.recurrences.clear();
  }
  return absl::OkStatus();
}

// The last interval that has begun by `now` goes on until the feed ends it.
void Overrun(std::optional<absl::Time> now, std::vector<Period>& intervals) {
  std::ranges::sort(intervals, {}, &Period::start);
  const auto later =
      std::ranges::upper_bound(intervals, now.value_or(Period().end), {}, &Period::start);
  if (intervals.empty()) return;
  (later == intervals.begin() ? later : later - 1)->end = Period().end;
}

}  // namespace

absl::Status ReadDatexValidity(const Element& validity, const FeedSettings& settings,
                               std::optional<absl::Time> now, Event& event) {
  const Element& times = validity["validitytimespecification"];
  const std::string status = Token(validity["validitystatus"]);
  const bool active = status == "active";
  ASSIGN_OR_RETURN(Period overall,
                   ReadBounds(times, "overallStartTime", "overallEndTime", settings.zone));
  if (overall.start == Period().start) {
    if (!active) return absl::InvalidArgumentError("overallStartTime is missing");
    overall.start = event.updated.value_or(absl::UnixEpoch());
  }
  const bool overruns = IsTrue(validity["overrunning"]);
  if (overruns) overall.end = Period().end;

  Schedule& schedule = event.schedule;
  schedule.zone = settings.zone;
  RETURN_IF_ERROR(ReadPeriods(times, overall, settings.zone, event));
  if (overruns) Overrun(now, schedule.intervals);
  if (IsZoneAssumed(settings)) {
    const absl::StatusOr<DateTime> start = ParseDateTime(times["overallstarttime"].text);
    const auto local = [](const Recurrence& rule) { return !rule.zone && !rule.unbroken(); };
    if (start.ok() && start->utc_offset) schedule.zone = absl::FixedTimeZone(*start->utc_offset);
    schedule.zone_assumed = (start.ok() && !start->utc_offset) ||
                            std::ranges::any_of(schedule.recurrences, local) ||
                            std::ranges::any_of(schedule.breaks, local);
  }

  // These two statuses hold whatever the times say, but they speak only of the present.
  if (active && now && schedule.Periods({*now, *now + absl::Seconds(1)}, 1).empty()) {
    schedule = {.intervals = {{std::min(overall.start, event.updated.value_or(*now)),
                               overall.end > *now ? overall.end : Period().end}}};
    event.doubts.insert("it is applied outside its times, as its status is active");
  } else if (status == "planned" && now >= overall.start) {
    LeaveOut("it is not applied, as it is still only planned after its start", event);
  } else if (schedule.intervals.empty() && !schedule.recurs()) {
    LeaveOut("it has no period that can be applied", event);
  }
  return absl::OkStatus();
}

}  // namespace rollway::feeds
