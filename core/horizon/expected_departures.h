#pragma once

#include <vector>

#include "absl/status/statusor.h"
#include "core/assignment/habitual_paths.h"
#include "core/assignment/solver.h"
#include "core/demand/vehicle.h"
#include "core/horizon/forecaster.h"
#include "core/horizon/guided_vehicles.h"
#include "core/horizon/plan_history.h"
#include "core/horizon/settings.h"
#include "core/network/supply_change.h"

namespace rollway {

// Everyone who departs in some period, as vehicles.
struct ExpectedTraffic {
  Forecast ahead;                 // From the present moment on.
  std::vector<Vehicle> vehicles;  // In order of departure, on known or planned paths if any.
  PathOwners paths;
};

// The sources of the vehicles and of their paths.
struct TrafficSources {
  const SolverTools& tools;
  const PlannerSettings& settings;
  const GuidedVehicles& guided;
  const PlanHistory& plans;
  const HabitualPaths& habits;
  const SupplyOverlay& incidents;
};

// The departures in [from, to): the guided vehicles, and whatever `forecast` holds beyond those.
// Before `now`, its whole numbers are counts. Fails with ResourceExhausted if it is impossibly
// large.
absl::StatusOr<ExpectedTraffic> ExpectTraffic(const TrafficSources& sources, Forecast forecast,
                                              Seconds from, Seconds now, Seconds to);

// Cuts `rows` at `time`, and takes out what lies before.
std::vector<DemandRow> TakeBefore(std::vector<DemandRow>& rows, Seconds time);

}  // namespace rollway
