#pragma once

#include <cstdint>
#include <utility>
#include <vector>

#include "core/base/ids.h"
#include "core/base/units.h"
#include "core/guidance/plan.h"
#include "core/network/network.h"
#include "core/network/supply_change.h"

namespace rollway {

// What a plan does with the trips that would meet an incident.
struct Diversions {
  uint64_t through = 0;  // Vehicles whose path takes one of its links or closed turns.
  uint64_t around = 0;   // Those whose path does not, though that is quicker on empty roads.
  // The vehicles of `around` on each link between leaving that quicker way and rejoining it. The
  // busiest come first.
  std::vector<std::pair<LinkId, uint64_t>> links;
};

// Counts the plan's departures from the interval of `now` on that would, at free flow, get there
// while the incident holds. Of a long incident, eight evenly spaced links stand for all as ways
// through it.
Diversions FindDiversions(const Network& network, const Plan& plan, const SupplyChange& incident,
                          Seconds now);

}  // namespace rollway
