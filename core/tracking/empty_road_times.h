#pragma once

#include <functional>

#include "core/base/ids.h"
#include "core/base/units.h"
#include "core/network/network.h"
#include "core/network/signal_overlay.h"

namespace rollway {

// What counts as no queue, from the Highway Capacity Manual 2000: the delay of level of service A
// at a junction, and the time that level B adds on a street, at about two thirds of the free speed.
inline constexpr Seconds kNoQueue = 10;
inline constexpr double kRunningShare = 0.5;

// A lane group's times and capacity by the network alone, on an empty road.
struct Baseline {
  Seconds running = 0;              // To cross the link and the junction.
  Seconds usual = 0;                // With the mean wait for green.
  Seconds longest = 0;              // With the longest one.
  VehiclesPerSecond discharge = 0;  // Its capacity, or its bottleneck's, over a whole cycle.
  bool signalled = false;
  Seconds slowdown = 0;  // What AtFlows has added to the three times.
};

// The most that slower driving adds to the group's time. More is a queue.
inline Seconds Allowance(const Baseline& baseline) {
  return (kRunningShare * baseline.running) + kNoQueue;
}

// One for each lane group, under the signal plans in force at `time`.
using Baselines = IdVector<QueueId, Baseline>;
Baselines FindBaselines(const Network& network, const SignalOverlay& signals = {},
                        Seconds time = 0);

// The same with the running times of the links' flows, so that a slowdown is not taken for a queue.
Baselines AtFlows(const Network& network, Baselines baselines,
                  const std::function<VehiclesPerSecond(QueueId)>& flow_of);

}  // namespace rollway
