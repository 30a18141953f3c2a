#pragma once

#include <span>

#include "core/base/units.h"
#include "core/formats/scenario.h"
#include "core/guidance/plan.h"
#include "core/horizon/departures.h"

namespace rollway {

// The departures from a plan's end until `end`: those `announced`, as in Forecast, and otherwise
// the usual day's, at the level that the plan's forecast has against the usual day. Where the usual
// day explains little of that forecast, the forecast goes on at its mean rate.
UnnamedDemand DemandAfter(const Scenario& scenario, const Plan& plan,
                          std::span<const DemandRow> announced, Seconds end);

}  // namespace rollway
