#pragma once

#include <cstdint>
#include <vector>

#include "core/network/network.h"
#include "core/network/supply_change.h"
#include "tests/support/traffic.h"

namespace rollway::testing {

// A small connected network with everything that makes one hard: links of no length or time,
// one-way streets, centroids, zones of several nodes, bans, pockets, signals and give-way turns.
Network RandomNetwork(uint64_t seed);

// The same roads with slowdowns, and bottlenecks whose periods lie in the first hour.
Network WithRandomFit(const Network& network, uint64_t seed);

// Closed links and turns, capacity cuts and low speeds that overlap in the first 20 minutes, and
// all end.
std::vector<SupplyChange> RandomIncidents(const Network& network, uint64_t seed);

// Adds trips of all four classes in the first 10 minutes, on free-flow paths.
void AddRandomTrips(Traffic& traffic, int count, uint64_t seed);

// The same network with a controller at each node that has a signal. It changes every few minutes
// among fixed, actuated and coordinated plans of two rings.
Network WithRandomSignalPlans(const Network& network, uint64_t seed);
// Changes that set some of those controllers to a plan, or to other greens.
std::vector<SupplyChange> RandomSignalSettings(const Network& network, uint64_t seed);

}  // namespace rollway::testing
