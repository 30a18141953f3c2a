#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "core/base/ids.h"
#include "core/base/units.h"
#include "core/demand/demand.h"
#include "core/network/network.h"
#include "core/network/path.h"

namespace rollway {

// One trip.
struct Vehicle {
  uint64_t key = 0;    // Names it, and seeds every random draw about it.
  Seconds depart = 0;  // When it wishes to leave.
  // What it has yet to drive, starting with the link that it is on or waits to enter.
  Path path;
  NodeId origin_node;  // Not valid() if the trip must start with the first link of `path`.
  ZoneId origin;
  ZoneId destination;  // Not valid() if the trip must end with the last link of `path`.
  UserClass user_class = UserClass::kUe;
  // A BR driver who does not switch, or an SO or UE one not to be moved.
  bool follows_path = false;
};

// Whether the control centre chooses the class's paths.
inline bool IsGuided(UserClass user_class) {
  return user_class == UserClass::kSo || user_class == UserClass::kUe;
}

// Whether a solve may give the vehicle another path.
inline bool Movable(const Vehicle& vehicle) {
  return IsGuided(vehicle.user_class) && !vehicle.follows_path;
}

struct Departures {
  std::vector<Vehicle> vehicles;  // In order of departure, keyed 1, 2, ..., without paths.
  uint64_t intrazonal = 0;        // Trips within one zone, which never take the road.
};

// Turns rows into whole vehicles. Fractions are rounded so that totals hold: overall, by class,
// and along any run of rows. Each row's vehicles leave evenly from a phase drawn for the row, and
// spread evenly over the nodes of the origin zone. `shares` splits the rows that name no class.
Departures MakeVehicles(const Network& network, std::span<const DemandRow> rows,
                        const PerClass<double>& shares, uint64_t seed);

// In order of departure, and then of key.
void SortByDeparture(std::vector<Vehicle>& vehicles);

}  // namespace rollway
