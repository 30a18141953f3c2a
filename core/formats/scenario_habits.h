#pragma once

#include <functional>
#include <map>
#include <optional>
#include <span>
#include <vector>

#include "core/assignment/habitual_paths.h"
#include "core/formats/scenario.h"

namespace rollway {

// One of the days whose habits a scenario has: a [[day]], or else its only demand.
struct UsualTrips {
  DayType type = DayType::kWorkday;
  std::span<const DemandRow> rows;
  std::span<const KnownPath> known_paths;
};

// Those that the dates of [from, to) take, in order of need. They point into the scenario.
std::vector<UsualTrips> UsualTripsOf(const Scenario& scenario, Seconds from, Seconds to);
// Those that any date may take, in order of need from `from` on.
std::vector<UsualTrips> AllUsualTrips(const Scenario& scenario, Seconds from);

// With the day's traffic. Nothing if cancelled.
std::optional<DayHabits> LearnDay(const Scenario& scenario, const UsualTrips& trips,
                                  const SolverTools& tools, std::function<bool()> cancelled = {});

// `days` is not empty.
HabitualPaths HabitualPathsOf(const Scenario& scenario, const std::map<DayType, DayHabits>& days);

// For as long as the scenario's `demand` lasts.
HabitualPaths LearnHabitualPaths(const Scenario& scenario, const SolverTools& tools);

}  // namespace rollway
