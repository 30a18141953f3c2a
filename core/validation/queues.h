#pragma once

#include <cstddef>
#include <optional>
#include <span>
#include <vector>

#include "core/network/network.h"
#include "core/validation/corridors.h"
#include "core/validation/scores.h"

namespace rollway {

struct QueueSpan {
  size_t start = 0;  // Quarters of the day.
  size_t end = 0;
  // Over the best times of the link and of the unbroken run of queued links behind it.
  Seconds worst_delay = 0;
  Seconds total_delay = 0;  // Of all vehicles on those links.
};

// One spell of queueing at a bottleneck, which was measured, modelled or both.
struct BottleneckQueue {
  LinkId link;
  std::optional<QueueSpan> measured;
  std::optional<QueueSpan> modelled;
};

// The queues at the network's own bottlenecks, and at the links that head one: those with a queue
// while the next link of their corridor has none. Those that cost the most time come first.
std::vector<BottleneckQueue> FindQueues(const Network& network, std::span<const Corridor> corridors,
                                        std::span<const LinkComparison> links);

}  // namespace rollway
