#pragma once

#include <cstdint>
#include <vector>

#include "core/assignment/loader.h"
#include "core/routing/time_profile.h"
#include "simulator/expected_delays.h"
#include "simulator/marginal_delays.h"
#include "simulator/road_queues.h"
#include "simulator/slowdowns.h"
#include "simulator/ticks.h"

namespace rollway::sim {

// Builds the profile of delays from the vehicles that leave each queue. Threads may note different
// queues at once.
class DelayRecorder {
 public:
  // `executor` must outlive it.
  DelayRecorder(const Network& network, const Executor& executor)
      : executor_(executor), expected_(network) {}

  const ExpectedDelays& expected() const { return expected_; }

  // Call it with the roads reset.
  void Begin(Roads& roads, const LoadRequest& request, Tick start);

  // Makes room for the knots up to `time`.
  void Extend(Tick time);

  // `slot` leaves `queue` at `exit`.
  void Note(VehicleQueue& queue, const Slot& slot, Tick exit) {
    if (slot.entered >= queue.next_knot) FillKnots(queue, slot.entered, exit);
    if (slot.entered >= averages_from_) {
      expected_.Add(queue.network_queue, (slot.entered - first_knot_ + (kSpacing / 2)) / kSpacing,
                    static_cast<float>(ToSeconds(exit - slot.entered - queue.FreeFlowTime())));
    }
    queue.last_entered = slot.entered;
    queue.last_exit = exit;
  }

  // Leaves the roads unusable until Reset: it lets out the vehicles still on them, at the rates
  // last measured, and adds their late exits to `late_exits` unless that is null.
  TimeProfile Finish(Roads& roads, const Slowdowns& slowdowns, const SupplyOverlay& incidents,
                     Tick end, std::vector<LateExit>* late_exits);

  // See LoadResult. Call it after Finish.
  IdVector<QueueId, float> QueuedHeadways() const;

 private:
  struct Headways {
    float seconds = 0;
    float count = 0;
  };

  static constexpr auto kSpacing = static_cast<Tick>(TimeProfile::kKnotSpacing) * kTicksPerSecond;

  uint32_t KnotsBefore(Tick time) const {
    return time <= first_knot_ ? 0 : static_cast<uint32_t>((time - first_knot_ - 1) / kSpacing) + 1;
  }
  void FillKnots(VehicleQueue& queue, Tick entered, Tick exit);
  static void AddCalibration(const Roads& roads, TimeProfile& delays);
  static void AddHosts(const Network& network, TimeProfile& delays);
  static void AddIncidents(const Roads& roads, const SupplyOverlay& incidents, TimeProfile& delays);

  const Executor& executor_;
  ExpectedDelays expected_;
  Tick averages_from_ = kEndOfTime;
  bool delays_ = false;
  Tick start_ = 0;
  Tick first_knot_ = 0;
  size_t expected_knots_ = 0;
  TimeProfile profile_;
  IdVector<QueueId, Headways> headways_;  // Sampled once a knot.
};

}  // namespace rollway::sim
