#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

#include "core/assignment/solver.h"
#include "core/base/ids.h"
#include "core/base/units.h"
#include "core/network/network.h"

namespace rollway {

// Vehicles held up on a chain of links, at one moment.
struct Jam {
  uint32_t vehicles = 0;
  std::vector<LinkId> links;  // From the head back.
  Seconds time = 0;
};

// One link over a whole run, or the difference between two runs.
struct LinkTotals {
  double vehicles = 0;  // That entered it.
  Seconds delay = 0;    // Of those that left it.
  double peak_queue = 0;
};

// The measures by which responses are compared.
struct Outcome {
  Seconds total_time = 0;
  Seconds delay = 0;
  Jam longest_queue;
  uint64_t unfinished = 0;
  int iterations = 0;
  std::optional<double> gap;
  IdVector<LinkId, LinkTotals> links;
};

// `solution` was solved from `start`, with flows.
Outcome Measure(const Network& network, const TrafficState& start, const Solution& solution);

// By total time, then delay, then longest queue.
bool Better(const Outcome& a, const Outcome& b);

struct LinkDifference {
  LinkId link;
  LinkTotals change;
};

// `outcome` less `base`, for up to `most` of the links that differ, by the size of the change in
// delay.
std::vector<LinkDifference> Differences(const Outcome& outcome, const Outcome& base, size_t most);

}  // namespace rollway
