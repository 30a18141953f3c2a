#pragma once

#include <span>

#include "core/assignment/traffic_state.h"
#include "core/horizon/guided_vehicles.h"
#include "core/routing/costs.h"
#include "core/routing/router.h"
#include "core/tracking/twin_log.h"

namespace rollway {

// Makes `state` agree with events that came at or shortly before its time: moves vehicles to where
// they were seen, removes those that arrived and redirects those that were rerouted. A vehicle
// seen off every path known for it goes on by the best one under `costs`. The moves go to `log`,
// unless it is null.
void Correct(TrafficState& state, std::span<const GuidedVehicles::Event* const> events,
             const Router& router, const Costs& costs, TwinLog* log);

}  // namespace rollway
