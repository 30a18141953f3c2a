#include "core/formats/scenario_habits.h"

#include <algorithm>
#include <memory>
#include <utility>

#include "core/demand/day_parts.h"
#include "core/horizon/measured_usual_day.h"

namespace rollway {
namespace {

// In so long, every type of day but a holiday is sure to come, and on a date whose clocks do not
// change, unless that weekday is a holiday throughout.
constexpr Seconds kFiveWeeks = 35 * kDay;

void AddOnce(const DayDemand& day, std::vector<UsualTrips>& all) {
  if (std::ranges::count(all, day.type, &UsualTrips::type) > 0) return;
  all.push_back({day.type, day.rows, day.paths});
}

// The midnight of a date of the type, which tells the bottlenecks what day it is. It depends on the
// scenario alone, so that every node and every restart learns the same.
Seconds MidnightOfType(const Scenario& scenario, DayType type) {
  const Calendar& calendar = scenario.calendar;
  const DayTypes& types = scenario.day_types;
  const Seconds today = LocalDayAt(calendar, types, 0).midnight;
  for (const DayPart& part : DayParts(calendar, types, today, today + kFiveWeeks)) {
    if (part.type == type && part.end - part.start > kDay - 1) return part.midnight;
  }
  if (types.holidays.empty()) return today;
  return calendar.ToSeconds(absl::FromCivil(*types.holidays.rbegin(), calendar.zone));
}

}  // namespace

std::vector<UsualTrips> UsualTripsOf(const Scenario& scenario, Seconds from, Seconds to) {
  if (scenario.days.empty())
    return {{.rows = scenario.demand, .known_paths = scenario.known_paths}};
  std::vector<UsualTrips> all;
  for (const DayPart& part : DayParts(scenario.calendar, scenario.day_types, from, to)) {
    AddOnce(*std::ranges::find(scenario.days, part.type, &DayDemand::type), all);
  }
  return all;
}

std::vector<UsualTrips> AllUsualTrips(const Scenario& scenario, Seconds from) {
  std::vector<UsualTrips> all = UsualTripsOf(scenario, from, from + kFiveWeeks);
  for (const DayDemand& day : scenario.days) {
    if (day.type == DayType::kHoliday && !scenario.day_types.holidays.empty()) AddOnce(day, all);
  }
  return all;
}

std::optional<DayHabits> LearnDay(const Scenario& scenario, const UsualTrips& trips,
                                  const SolverTools& tools, std::function<bool()> cancelled) {
  const Network& network = *scenario.network;
  DayHabits habits(network, trips.known_paths, scenario.seed);
  const bool learned = habits.LearnWithTraffic(
      tools, MakeVehicles(network, trips.rows, scenario.shares, scenario.seed).vehicles,
      scenario.solver, scenario.days.empty() ? 0 : MidnightOfType(scenario, trips.type),
      std::move(cancelled));
  return learned ? std::optional(std::move(habits)) : std::nullopt;
}

HabitualPaths HabitualPathsOf(const Scenario& scenario, const std::map<DayType, DayHabits>& days) {
  HabitualPaths habits = scenario.days.empty()
                             ? HabitualPaths(scenario.calendar, days.begin()->second)
                             : HabitualPaths(scenario.calendar, scenario.day_types.holidays, days);
  if (scenario.learned) {
    habits.SetUsualDay(std::make_shared<UsualDay>(MeasuredUsualDay(
        *scenario.network, scenario.calendar, *scenario.learned, *habits.usual_day())));
  }
  return habits;
}

HabitualPaths LearnHabitualPaths(const Scenario& scenario, const SolverTools& tools) {
  Seconds end = 1;
  for (const DemandRow& row : scenario.demand) end = std::max(end, row.end);
  std::map<DayType, DayHabits> days;
  for (const UsualTrips& trips : UsualTripsOf(scenario, 0, end)) {
    days.emplace(trips.type, LearnDay(scenario, trips, tools).value());
  }
  return HabitualPathsOf(scenario, days);
}

}  // namespace rollway
