#pragma once

#include "core/network/supply_change.h"
#include "simulator/roads.h"
#include "simulator/ticks.h"

// What holds back the first vehicle of a line that `has_rules`.
namespace rollway::sim {

// When it reaches the end of its link, at the speed that incidents allow.
Tick ReachesNode(const Roads& roads, const Line& line, const SupplyOverlay& incidents);

// The first moment from `now` on at which its turn's delay, capacity, signal and foes let it go.
Tick MayTurn(const Roads& roads, const Line& line, Tick reaches_node, Tick now);

// Whether it has waited for its foes so long that it no longer gives way to them.
bool PushesIn(const Roads& roads, const Line& line, Tick now);

// The time by which one more foe, passing at random, puts back a queue that waits to make the turn.
Seconds LostToAFoe(const Roads& roads, const Line& line, const Turn& turn);

// Notes that it takes its turn now.
void UseTurn(Roads& roads, const Line& line, Tick now);

}  // namespace rollway::sim
