#pragma once

#include <algorithm>
#include <cstdint>
#include <span>
#include <vector>

#include "core/routing/time_profile.h"
#include "simulator/expected_delays.h"
#include "simulator/road_queues.h"
#include "simulator/ticks.h"

// A marginal delay is the delay that one more vehicle causes to others.
//
// Each vehicle that leaves a queue late was held by one thing: the vehicle ahead of it in its
// queue or its lanes, the one that entered its next link before it, or a lack of room there.
// Followed back, these causes form trees, and one more vehicle at a bottleneck delays by one
// headway everyone whose chain of causes runs through it. So a queue that spills back is charged to
// those who use its cause. Only a vehicle's last queue counts, because a delay before that is taken
// off its wait there. Among signals that holds only for a queue that outlasts the greens: a
// vehicle that comes later to a red waits less, but may as well miss a green, so on average it
// keeps its delay.
namespace rollway::sim {

// One late exit. Times are in seconds from the start of the run.
struct LateExit {
  enum class Cause : uint8_t { kVehicleAhead, kEntrance, kRoom, kSharedLanes };

  uint32_t vehicle = 0;
  VehicleQueueId queue;
  VehicleQueueId other;  // With kSharedLanes, the queue that held it.
  EntranceId entrance;   // Not valid() at the end of a trip.
  float entered = 0;
  float left = 0;
  float follows = 0;  // How long after the vehicle ahead it entered; negative if that was not held.
  float service = 0;  // How long the vehicle occupies the exit.
  Cause cause = Cause::kVehicleAhead;
  bool queued = false;         // The vehicle has lost enough time here to call it a queue.
  bool entrance_busy = false;  // Its next link has had no capacity to spare since the last entry.
};

// Shorter waits are normal in free-flowing traffic.
inline bool Late(const VehicleQueue& queue, Tick entered, Tick exit) {
  return exit - entered - queue.run_time > std::min(3 * kTicksPerSecond, queue.run_time / 2);
}

// For `slot`, which is Late, just before it leaves queue `id` through `entrance`, at which it has
// `waited` or not.
LateExit DescribeLateExit(const Roads& roads, VehicleQueueId id, Slot& slot, EntranceId entrance,
                          bool waited, Tick exit, Tick start);

// The marginal delays of a run, on the knots of `delays`. `late_exits` are in the order in which
// they happened.
TimeProfile SumMarginalDelays(const Roads& roads, std::span<const LateExit> late_exits,
                              size_t vehicles, Seconds start, const TimeProfile& delays,
                              const ExpectedDelays& expected);

}  // namespace rollway::sim
