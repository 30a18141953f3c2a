#pragma once

#include <cstddef>
#include <vector>

#include "core/assignment/traffic_state.h"
#include "core/base/ids.h"
#include "core/demand/vehicle.h"
#include "core/network/supply_change.h"
#include "core/routing/router.h"

// Keeps the twin from holding jams that no real road would. A simulated driver waits for ever; a
// real one stays at home, turns back or is led out.
//
// A trip is *cut off* if it has no way round a closure that has stood for kClosureKnownAfter, and
// will stand as long again.
namespace rollway {

// The vehicles that were taken out of the twin.
struct StuckVehicles {
  size_t vehicles = 0;
  LinkId link;  // Where the one that had waited longest stood.
};

// Removes the departures that are cut off. Their paths may be empty.
void DropCutOffTrips(const Router& router, const SupplyOverlay& incidents,
                     std::vector<Vehicle>& departures);

// Removes the vehicles that are cut off, and those that have been held up in one place for two
// hours, with all who are bound for a link where that has happened.
StuckVehicles RemoveStuckVehicles(const Router& router, const SupplyOverlay& incidents,
                                  TrafficState& state);

}  // namespace rollway
