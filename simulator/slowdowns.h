#pragma once

#include <cstddef>
#include <vector>

#include "core/routing/time_profile.h"
#include "simulator/road_queues.h"
#include "simulator/saved_roads.h"
#include "simulator/ticks.h"

namespace rollway::sim {

// Speed that falls with flow. At each measurement, a link that has a Link::slowdown gets the
// running time that its smoothed outflow gives.
class Slowdowns {
 public:
  explicit Slowdowns(Roads& roads);

  // Call it with the roads reset, before they are restored from `memory`, which may be null.
  void Begin(const SavedRoads* memory, Tick start);
  void Save(SavedRoads& memory) const;

  // Measures the links whose queues lie in [first, end), a whole number of clusters. Threads may
  // measure different ranges at once.
  void Measure(VehicleQueueId first, VehicleQueueId end, Tick now);

  // Keeps the slowdowns that hold from `now` on, for the next two.
  void Record(Tick now);
  // Flowing traffic is slowed whether or not a vehicle came at a knot's time.
  void RaiseDelays(TimeProfile& delays) const;
  // With a delay d that grows as the square of the flow, one more vehicle costs the others 2d.
  void AddMarginalDelays(TimeProfile& marginal_delays) const;

 private:
  struct SlowedLink {
    VehicleQueueId queue;  // Its main group. The others follow it.
    uint32_t groups = 0;
    double weight = 0;  // Of the last minute in the smoothed flow.
    VehiclesPerSecond capacity = 0;
    Seconds slowdown = 0;
    SavedRoads::Outflow outflow;

    auto queues() const { return IdRange<VehicleQueueId>(queue.value(), queue.value() + groups); }
    float PresentTicks() const;
  };

  template <class Take>
  void ForEachKnot(TimeProfile& profile, const Take& take) const;

  Roads& roads_;
  std::vector<SlowedLink> links_;  // In order of queue.
  std::vector<Tick> recorded_at_;
  std::vector<float> recorded_;  // For each of those moments, every link's slowdown in ticks.
};

}  // namespace rollway::sim
