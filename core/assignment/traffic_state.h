#pragma once

#include <cstddef>
#include <memory>
#include <vector>

#include "core/base/ids.h"
#include "core/base/units.h"
#include "core/demand/vehicle.h"
#include "core/network/path.h"
#include "core/routing/costs.h"

namespace rollway {

// Where one vehicle stands.
struct Position {
  Seconds entered = 0;     // When it entered its link or, while at its origin, began to wait.
  QueueId queue;           // Its lane group. Not valid(): the one that serves its next turn.
  bool at_origin = false;  // It waits to enter the first link of its path.
};

// What a Loader must remember besides the vehicles to go on exactly as if it had never stopped.
class LoaderMemory {
 public:
  virtual ~LoaderMemory() = default;
};

// The roads at one moment. A default one, with its time set, is an empty network.
//
// Callers may copy it and add, remove, move or redirect vehicles, in any order, as long as each
// path starts with the link that its vehicle is on and `paths` keeps it alive.
struct TrafficState {
  Seconds time = 0;
  std::vector<Vehicle> vehicles;
  std::vector<Position> positions;  // One for each vehicle.
  PathOwners paths;
  CurrentTimes current;  // As drivers last heard them; empty for an empty network.
  std::shared_ptr<const LoaderMemory> memory;

  // Takes the vehicles whose paths are empty off the road.
  void RemovePathless() {
    size_t kept = 0;
    for (size_t i = 0; i < vehicles.size(); ++i) {
      if (vehicles[i].path.empty()) continue;
      vehicles[kept] = vehicles[i];
      positions[kept++] = positions[i];
    }
    vehicles.resize(kept);
    positions.resize(kept);
  }
};

}  // namespace rollway
