#pragma once

#include "simulator/roads.h"
#include "simulator/ticks.h"

// A lane group and its side groups; see Queue::host. Together they are one first-in-first-out line,
// but that the host's vehicles pass those that wait at the side. Unless it says otherwise, a
// function is for a line that `shares_lanes`.
namespace rollway::sim {

// Whether its first vehicle has to let one in another of those lines leave first.
bool IsHemmedIn(const Roads& roads, LineId id);

// The first moment at which the capacity that they share lets its first vehicle go.
Tick SharedLanesFree(const Roads& roads, LineId id);

// A vehicle has just left it. Takes that off the shared capacity, and wakes the other lines.
void UseSharedLanes(Roads& roads, LineId id, Tick now);

// What its side groups have taken of its capacity since a vehicle last left it, counting one
// vehicle of each.
Tick TakenBySides(const Roads& roads, LineId id);

// How long until its side groups, at the rates last measured, are back within their lanes. It is 0
// for any line that has none.
Tick OverflowLasts(const Roads& roads, LineId id);

// The other line whose late vehicle held this one's first until `exit`, if any.
LineId HemmedInBy(const Roads& roads, LineId id, Tick exit);

// Of the lines behind any door, the one whose first vehicle entered first, but for side groups
// that stand at a closure.
LineId FrontLine(const Roads& roads, DoorId door);

}  // namespace rollway::sim
