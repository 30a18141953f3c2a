#pragma once

#include <optional>
#include <span>

#include "core/base/units.h"

namespace rollway {

// What a link takes while no queue stands on it, the wait for a green light included.
struct RunningTime {
  // The most that traffic slows down before it breaks down, as a share of the time in light
  // traffic. The Highway Capacity Manual's freeways fall from 75 to 53 mph.
  static constexpr double kMaxSlowdown = 0.45;

  Seconds At(VehiclesPerSecond flow) const { return light + (slope * flow * flow); }

  Seconds light = 0;
  double slope = 0;
};

// A link's time in some quarter of a mean day.
struct TimeAtFlow {
  VehiclesPerSecond flow = 0;  // 0 if it was not counted.
  Seconds time = 0;
  double weight = 0;
  bool may_queue = false;  // The flow is high enough for a long time to be a queue.
};

// Fits the points that are no queue. The slowdown stays within kMaxSlowdown up to the flow of
// `capacity`, and there is none if that is 0. Nothing if there are no points.
std::optional<RunningTime> FitRunningTime(std::span<const TimeAtFlow> points,
                                          VehiclesPerSecond capacity);

}  // namespace rollway
