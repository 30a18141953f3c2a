#pragma once

#include <optional>

#include "core/assignment/lane_group_corrections.h"
#include "core/tracking/twin_comparison.h"

namespace rollway {

// What queues say of capacities. A lane group shows its capacity only while it is the head of a
// queue, on the road or in the twin.
class CapacityEvidence {
 public:
  struct Found {
    double capacity = 1;  // The factor that would have made the twin agree.
    double vehicles = 0;  // On which that rests.
  };

  // `comparison` must outlive it.
  explicit CapacityEvidence(const TwinComparison& comparison);

  // `expected` holds without measurements, and the twin ran with `simulated`. `growth` is the
  // seconds a second by which the road's time gains on the twin's.
  std::optional<Found> Of(QueueId group, const GroupCalibration& expected,
                          const GroupCalibration& simulated, double growth) const;

 private:
  // Vehicles that the twin's queue at one group has held up on other links.
  struct HeldUp {
    TimeSum counted;   // The logarithms of the counts further on, over the twin's.
    double timed = 0;  // Those measured on the links before it,
    double extra = 0;  // and how many more than on the road it holds there.
  };

  std::optional<Found> FromQueueInTheTwin(QueueId group, const GroupCalibration& simulated) const;
  std::optional<Found> FromQueueOnTheRoad(QueueId group, const GroupCalibration& expected,
                                          const GroupCalibration& simulated, double growth) const;
  double FromWait(QueueId group, VehiclesPerSecond flow, Seconds wait) const;
  double WithoutAQueue(QueueId group) const;

  const TwinComparison& comparison_;
  IdVector<QueueId, HeldUp> held_up_;
};

}  // namespace rollway
