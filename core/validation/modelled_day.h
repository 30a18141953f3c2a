#pragma once

#include <span>
#include <vector>

#include "core/assignment/loader.h"
#include "core/formats/scenario.h"
#include "core/readings/traffic_history.h"
#include "core/validation/times_of_day.h"

namespace rollway {

// The widest interval of flows whose ends fall on the quarters of the scenario's clocks.
Seconds FlowIntervalFor(const Calendar& calendar);

// What the detectors of each of `links` would have measured in a run of `scenario`, by time of day.
// A quarter is unknown outside `hours` and, without [[day]], outside the time that the demand
// covers. A link that nobody drives takes its free-flow time.
std::vector<DayTraffic> ModelledDay(const Scenario& scenario, const LinkFlows& flows,
                                    std::span<const LinkReadings> links, TimesOfDay hours);

}  // namespace rollway
