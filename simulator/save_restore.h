#pragma once

#include <vector>

#include "core/assignment/loader.h"
#include "core/assignment/traffic_state.h"
#include "simulator/road_queues.h"
#include "simulator/saved_roads.h"
#include "simulator/vehicle_mover.h"

namespace rollway::sim {

// Puts the run's start state on roads that have been reset, and its vehicles in the event queue.
void Restore(Roads& roads, const Run& run);

// The vehicles on the roads, queue by queue and from front to back.
std::vector<LoadResult::Unfinished> ListVehicles(const Roads& roads);

// What the queues and entrances remember.
std::shared_ptr<SavedRoads> SaveRoads(const Roads& roads, std::span<const Vehicle> vehicles,
                                      Tick now);

// The vehicles of a state. `listed` is what ListVehicles gave.
TrafficState SaveVehicles(const std::vector<LoadResult::Unfinished>& listed,
                          std::span<const Vehicle> vehicles, Tick now);

}  // namespace rollway::sim
