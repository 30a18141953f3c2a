#pragma once

#include "absl/time/time.h"
#include "core/formats/scenario.h"

namespace rollway {

// Moves the scenario's time zero to `start`. Call it too, with any start, after a change to `days`
// or `day_types`.
//
// With `days`, `demand` and `known_paths` become those of the time from `start` until the clocks
// next show the same, each date with the demand of its type. Without, they count from the new start
// as they did from the old. Incidents, the timetable's occurrences, signals and bottlenecks keep
// their dates and local times, but an incident with neither start nor end stays in force.
//
// It may replace `network` by one with the same ids.
void SetStart(Scenario& scenario, absl::Time start);

// Sets `demand` and `known_paths` to those of `days` from time zero to `end`, if there are `days`.
void SetDemandFromDays(Scenario& scenario, Seconds end);

// Whether it has trips that were not made up.
bool HasOwnDemand(const Scenario& scenario);

// The first 24 hours of `demand` and `known_paths`, by the time of day.
DayDemand FirstDayOf(const Scenario& scenario, DayType type);

// The type of day whose periods the network's bottlenecks follow at `time`.
DayType TypeOfBottleneckPeriods(const Scenario& scenario, absl::Time time);

// What the restrictions make in the scenario's first two days.
std::vector<SupplyChange> FirstOccurrences(const Scenario& scenario);

}  // namespace rollway
