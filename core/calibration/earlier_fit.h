#pragma once

#include "core/calibration/day_sorting.h"
#include "core/formats/scenario.h"
#include "core/readings/traffic_history.h"

// What a new fit keeps of the scenario that it starts from.
namespace rollway {

// Adds the demand of those of `given`'s types of day that `fitted` lacks, and their periods at the
// links that are still bottlenecks in `spec`.
void KeepOtherDays(const Scenario& given, Scenario& fitted, NetworkSpec& spec);

// Adds the history's links and sorted days to those that earlier fits have seen.
void AddFitted(const TrafficHistory& history, const SortedDays& days, FittedReadings& fitted);

}  // namespace rollway
