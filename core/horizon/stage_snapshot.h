#pragma once

#include <memory>
#include <vector>

#include "core/assignment/lane_group_corrections.h"
#include "core/assignment/traffic_state.h"
#include "core/demand/vehicle.h"
#include "core/guidance/plan.h"
#include "core/network/path.h"
#include "core/network/supply_change.h"

namespace rollway {

// What one solve worked on and what it decided: enough to run its stage again under other
// conditions. Shared only as const.
struct StageSnapshot {
  TrafficState state;  // The twin at the plan's start.
  // Those of `state`, and then the stage's departures, on the paths that the solve gave them.
  std::vector<Vehicle> vehicles;
  PathOwners paths;
  // What the measurements added to the network and to the reported incidents.
  Calibration calibration;
  std::vector<SupplyChange> suspected;
  std::vector<DemandRow> announced;  // As in Forecast.
  std::shared_ptr<const Plan> plan;
};

}  // namespace rollway
