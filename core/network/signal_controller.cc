#include "core/network/signal_controller.h"

#include <algorithm>
#include <cmath>

namespace rollway {
namespace {

// A moment this close before a changeover is past it, whichever way it was rounded.
constexpr Seconds kChangeoverEdge = 1e-4;

Seconds Wrapped(Seconds time, Seconds period) {
  return time - (std::floor(time / period) * period);
}

Seconds UtcOffset(const Calendar& calendar, Seconds time) {
  return calendar.zone.At(calendar.ToTime(time)).offset;
}

// What has to be added to a time to give that of the controller's switches.
Seconds ClockShift(const SignalController& controller, const Calendar& calendar, Seconds time) {
  if (controller.period == 0 || std::fmod(controller.period, kDay) != 0) return 0;
  return UtcOffset(calendar, time) - UtcOffset(calendar, 0);
}

// The same as a time in the first period.
Seconds InFirstPeriod(const SignalController& controller, Seconds time) {
  const Seconds first = controller.switches.front().time;
  return controller.period == 0 || time < first ? time
                                                : first + Wrapped(time - first, controller.period);
}

auto NextSwitch(const SignalController& controller, Seconds time) {
  return std::ranges::upper_bound(controller.switches, time, {}, &SignalController::Switch::time);
}

// The minutes since the hours last ended; negative while they hold. Nothing if that is over a week.
std::optional<int64_t> MinutesSinceEnd(const SignalController::Hours& hours, absl::CivilMinute now,
                                       const std::set<absl::CivilDay>& holidays) {
  const WeeklyHours& weekly = hours.weekly;
  for (absl::CivilDay day(now); day >= absl::CivilDay(now) - 7; --day) {
    const absl::CivilMinute begins = absl::CivilMinute(day) + weekly.from;
    if (begins > now || !(holidays.contains(day) ? hours.holidays : weekly.Holds(begins))) continue;
    return now - (absl::CivilMinute(weekly.from < weekly.to ? day : day + 1) + weekly.to);
  }
  return std::nullopt;
}

}  // namespace

std::vector<uint32_t> SignalController::ScheduledPlans() const {
  std::set<uint32_t> used;
  if (default_plan) used.insert(*default_plan);
  for (const Hours& each : hours) used.insert(each.plan);
  for (const Switch& each : switches) used.insert(each.plan);
  return {used.begin(), used.end()};
}

uint32_t SignalController::PlanAt(Seconds time, const Calendar& calendar,
                                  const std::set<absl::CivilDay>& holidays) const {
  time += kChangeoverEdge;
  if (!switches.empty()) {
    const auto next =
        NextSwitch(*this, InFirstPeriod(*this, time + ClockShift(*this, calendar, time)));
    return next == switches.begin() ? default_plan.value_or(0) : std::prev(next)->plan;
  }
  if (hours.empty()) return default_plan.value_or(0);
  const absl::CivilMinute now(calendar.Local(time));
  const std::set<absl::CivilDay> none;
  const bool knows_holidays = default_plan || std::ranges::any_of(hours, &Hours::holidays);
  uint32_t last = hours.front().plan;
  int64_t least = INT64_MAX;
  for (const Hours& each : hours) {
    const int64_t since =
        MinutesSinceEnd(each, now, knows_holidays ? holidays : none).value_or(INT64_MAX);
    if (since < 0) return each.plan;
    if (since >= least) continue;
    least = since;
    last = each.plan;
  }
  return default_plan.value_or(last);
}

Seconds SignalController::NextChange(Seconds time, const Calendar& calendar) const {
  if (!scheduled()) return kNever;
  time += kChangeoverEdge;
  const absl::TimeZone::CivilInfo local = calendar.zone.At(calendar.ToTime(time));
  Seconds wait = kNever;
  if (switches.empty()) {
    const Seconds of_day =
        static_cast<Seconds>(local.cs - absl::CivilSecond(absl::CivilDay(local.cs))) +
        absl::ToDoubleSeconds(local.subsecond);
    for (const Hours& each : hours) {
      for (const int minute : {each.weekly.from, each.weekly.to}) {
        wait = std::min(wait, kDay - Wrapped(of_day - (minute * kMinute), kDay));
      }
    }
  } else {
    const Seconds now = InFirstPeriod(*this, time + ClockShift(*this, calendar, time));
    const auto next = NextSwitch(*this, now);
    if (next == switches.end() && period == 0) return kNever;
    wait = (next == switches.end() ? switches.front().time + period : next->time) - now;
  }
  // Rounding takes away what the edge has left, so that a change falls on its own second.
  const Seconds change = std::max(time, std::round((time + wait) * 1e5) / 1e5);
  absl::TimeZone::CivilTransition jump;
  if (!calendar.zone.NextTransition(calendar.ToTime(time), &jump)) return change;
  return std::min(change, calendar.ToSeconds(calendar.zone.At(jump.to).trans));
}

std::optional<Signal> SignalController::FirstTiming(uint32_t group, absl::CivilSecond start) const {
  const absl::TimeZone utc = absl::UTCTimeZone();
  std::vector<uint32_t> order = ScheduledPlans();
  order.insert(order.begin(), PlanAt(0, {absl::FromCivil(start, utc), utc}, {}));
  for (const uint32_t plan : order) {
    if (!plans[plan].signals[group].greens.empty()) return plans[plan].signals[group];
  }
  return std::nullopt;
}

}  // namespace rollway
