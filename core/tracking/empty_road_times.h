#pragma once

#include <functional>

#include "core/base/ids.h"
#include "core/base/units.h"
#include "core/network/network.h"

namespace rollway {

// A lane group's times and capacity by the network alone, on an empty road.
struct Baseline {
  Seconds running = 0;              // To cross the link and the junction.
  Seconds usual = 0;                // With the mean wait for green.
  Seconds longest = 0;              // With the longest one.
  VehiclesPerSecond discharge = 0;  // Its capacity, or its bottleneck's, over a whole cycle.
  bool signalled = false;
  Seconds slowdown = 0;  // What AtFlows has added to the three times.
};

// One for each lane group.
using Baselines = IdVector<QueueId, Baseline>;
Baselines FindBaselines(const Network& network);

// The same with the running times of the links' flows, so that a slowdown is not taken for a queue.
Baselines AtFlows(const Network& network, Baselines baselines,
                  const std::function<VehiclesPerSecond(QueueId)>& flow_of);

}  // namespace rollway
