#pragma once

#include "core/network/supply_change.h"
#include "simulator/road_queues.h"
#include "simulator/ticks.h"

// What holds back the first vehicle of a queue that `has_rules`.
namespace rollway::sim {

// When the vehicle reaches the end of its link, at the speed that incidents allow.
Tick ReachesNode(const Roads& roads, const VehicleQueue& queue, const SupplyOverlay& incidents);

// `now` if its turn's delay, capacity, signal and foes let it go. Otherwise a later moment, before
// which they do not.
Tick MayTurn(const Roads& roads, const VehicleQueue& queue, Tick reaches_node, Tick now);

// Whether the vehicle has waited for its foes so long that it no longer gives way to them.
bool ForcesEntry(const Roads& roads, const VehicleQueue& queue, Tick now);

// The time by which one more foe, passing at random, delays a queue that waits to make the turn.
Seconds DelayPerFoe(const GapAcceptance& gap);

// Notes that the vehicle takes its turn now.
void UseTurn(Roads& roads, VehicleQueue& queue, Tick now);

}  // namespace rollway::sim
