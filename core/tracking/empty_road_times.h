#pragma once

#include "core/base/ids.h"
#include "core/base/units.h"
#include "core/network/network.h"

namespace rollway {

// A lane group's times and capacity by the network alone, on an empty road.
struct Baseline {
  Seconds running = 0;              // To cross the link and the junction.
  Seconds usual = 0;                // With the mean wait for green.
  Seconds longest = 0;              // With the longest one.
  VehiclesPerSecond discharge = 0;  // Its capacity, over a whole cycle.
  bool signalled = false;
};

// One for each lane group.
using Baselines = IdVector<QueueId, Baseline>;
Baselines FindBaselines(const Network& network);

}  // namespace rollway
