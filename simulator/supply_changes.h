#pragma once

#include "core/network/supply_change.h"
#include "simulator/driver_model.h"
#include "simulator/road_queues.h"
#include "simulator/ticks.h"
#include "simulator/vehicle_mover.h"

// Applies incidents to the roads, between steps.
namespace rollway::sim {

// Gives a link's end the capacity that an incident's `period`, its bottleneck and the calibration
// leave it.
void SetExitCapacity(Roads& roads, LinkId link, const SupplyOverlay::Period& period, Tick now);

// Gives a link the capacity and the closures that hold at `now`. Returns whether it, or a turn
// into it, opened or closed.
bool SetCondition(Roads& roads, LinkId link, const SupplyOverlay& incidents, Tick now);

// Call it once a change to the closures has been published: dead ends are marked, those who had no
// way round try again, and those who wait at their origin for a closed link look for another.
void RespondToClosures(Roads& roads, DriverModel& drivers, const Run& run, Tick now);

}  // namespace rollway::sim
