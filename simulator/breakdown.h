#pragma once

#include <cstdint>

#include "core/base/ids.h"
#include "simulator/road_queues.h"
#include "simulator/ticks.h"

// What tells that traffic has broken down at a bottleneck. The last two go by its main lane group,
// and all are for the moment of a measurement, before current times are measured.
namespace rollway::sim {

// The vehicles that have been on the link for longer than flowing traffic takes.
uint32_t QueuedOn(const Roads& roads, LinkId link, Tick now);

// Whether the link's end has let out about all that it can since the last measurement. `left`
// vehicles have left the main group and its side groups in that time.
bool IsSaturated(const Roads& roads, LinkId link, uint32_t left, Tick now);

// Whether a queue stands before the link's end, on the link or reaching back from it. Before a
// signal, that is more than one green lets out.
bool HasStandingQueue(const Roads& roads, LinkId link, bool saturated, Tick now);

}  // namespace rollway::sim
