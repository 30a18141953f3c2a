#pragma once

#include "core/network/supply_change.h"
#include "simulator/district.h"
#include "simulator/drivers.h"
#include "simulator/roads.h"
#include "simulator/ticks.h"

// Applies incidents to the roads, between steps.
namespace rollway::sim {

// Gives a link the capacity and the closures that hold at `now`. Returns whether it, or a turn
// into it, opened or closed.
bool SetCondition(Roads& roads, LinkId link, const SupplyOverlay& incidents, Tick now);

// Once the bulletin tells of a change to the closures: dead ends are marked, those who had no way
// round try again, and those who wait at their origin for a closed link look for another.
void FaceClosures(Roads& roads, Drivers& drivers, const Run& run, Tick now);

}  // namespace rollway::sim
