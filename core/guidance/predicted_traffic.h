#pragma once

#include <optional>
#include <span>

#include "core/base/ids.h"
#include "core/base/units.h"
#include "core/guidance/plan.h"
#include "core/guidance/plans_and_incidents.h"
#include "core/guidance/time_ranges.h"
#include "core/network/network.h"
#include "core/routing/prediction.h"

namespace rollway {

// The range of a trip along `links` that leaves at `depart`, and takes `travel_time` by
// `prediction`, which is the plan's. Nothing if the plan has no ranges.
std::optional<TimeRange> RangeOfPath(const Network& network, const Plan& plan,
                                     const Prediction& prediction, std::span<const LinkId> links,
                                     Seconds depart, Seconds travel_time);

// A link's state at any moment from the start of `plan` on, which is one of the guidance's and has
// `predicted_until`. The travel time is the one that answers give a vehicle that enters at `time`.
LinkState PredictedState(const Network& network, const Guidance& guidance, const Plan& plan,
                         LinkId link, Seconds time);

// The range of a vehicle that enters a link at `time`. Nothing if the plan has no ranges.
std::optional<TimeRange> RangeOfLink(const Plan& plan, LinkId link, Seconds time,
                                     Seconds travel_time);

}  // namespace rollway
