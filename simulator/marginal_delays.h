#pragma once

#include <algorithm>
#include <cstdint>
#include <span>
#include <vector>

#include "core/routing/time_profile.h"
#include "simulator/roads.h"
#include "simulator/ticks.h"

// A marginal delay is the delay that one more vehicle causes to others.
//
// Each vehicle that leaves a line late was held by one thing: the vehicle ahead of it in its
// line or its lanes, the one that entered its next link before it, or a lack of room there.
// Followed back, these holds form trees, and one more vehicle at a bottleneck delays by one headway
// everyone whose chain of holds runs through it. So a queue that spills back is charged to those
// who use its cause. Only a vehicle's last real queue counts, because a delay before that is taken
// off its wait there.
namespace rollway::sim {

// One late exit. Times are in seconds from the start of the run.
struct Hold {
  enum class Cause : uint8_t { kLine, kEntrance, kRoom, kSharedLanes };

  uint32_t vehicle = 0;
  LineId line;
  LineId other;  // With kSharedLanes, the line that held it.
  DoorId door;   // Not valid() at the end of a trip.
  float entered = 0;
  float left = 0;
  float follows = 0;  // How long after the vehicle ahead it entered; negative if that was not held.
  float service = 0;  // What it takes of the line's time.
  Cause cause = Cause::kLine;
  bool real = false;           // The vehicle has lost enough time here to call it a queue.
  bool entrance_busy = false;  // Its next link has had no capacity to spare since the last entry.
};

// Shorter waits are the jostle of free traffic.
inline bool Late(const Line& line, Tick entered, Tick exit) {
  return exit - entered - line.run_time > std::min(3 * kTicksPerSecond, line.run_time / 2);
}

// For `slot`, which is Late, just before it leaves line `id` through `door`, at which it has
// `waited` or not.
Hold DescribeHold(const Roads& roads, LineId id, Slot& slot, DoorId door, bool waited, Tick exit,
                  Tick start);

// The marginal delays of a run, on the knots of `delays`. `holds` are in the order in which they
// happened.
TimeProfile SumMarginalDelays(const Roads& roads, std::span<const Hold> holds, size_t vehicles,
                              Seconds start, const TimeProfile& delays);

}  // namespace rollway::sim
