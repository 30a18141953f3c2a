#pragma once

#include <span>
#include <vector>

#include "core/assignment/solver.h"
#include "core/guidance/trip.h"
#include "core/horizon/guided_vehicles.h"
#include "core/routing/prediction.h"
#include "core/routing/router.h"

namespace rollway {

// Lets the solve choose again for the named SO and UE vehicles whose paths have closed, so that it
// spreads them over the detours.
void FreeClosedPaths(const Router& router, const GuidedVehicles& guided,
                     const Prediction& prediction, Problem& problem);

// What to tell the named vehicles after a solve from `state`: the better ways that it found, and an
// open way for each one, of any class, whose path has closed. `solved` are the solution's vehicles.
std::vector<Reroute> FindReroutes(const Router& router, const GuidedVehicles& guided,
                                  const Prediction& prediction, const TrafficState& state,
                                  std::span<const Vehicle> solved, Seconds now);

}  // namespace rollway
