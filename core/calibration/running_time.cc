#include "core/calibration/running_time.h"

#include <algorithm>
#include <cmath>
#include <vector>

#include "core/base/statistics.h"

namespace rollway {
namespace {

// A point that is this much slower than the curve is left to the queues.
constexpr double kQueuedOverRunning = 1.06;
// Errors beyond this share count by their size and not its square, as stops on the way cause them.
constexpr double kNoise = 0.04;
// A slope needs flows that differ: the deviation of their squares must be this share of the mean.
constexpr double kMinFlowSpread = 0.2;
// Fewer quarters than this may all be of one peak, of which only the best tells a speed.
constexpr size_t kMinPointsForSlope = 24;

}  // namespace

// The curve starts under the points and rises to take in those near it.
std::optional<RunningTime> FitRunningTime(std::span<const TimeAtFlow> points,
                                          VehiclesPerSecond capacity) {
  if (points.empty()) return std::nullopt;
  const bool few = points.size() < kMinPointsForSlope;
  std::vector<double> times;
  for (const TimeAtFlow& point : points) times.push_back(point.time);
  RunningTime running{.light = Quantile(std::move(times), few ? 0 : 0.15)};
  for (int round = 0; round < 8; ++round) {
    Average x;
    Average y;
    Average xx;
    Average xy;
    for (const TimeAtFlow& point : points) {
      const double over = point.time / running.At(point.flow);
      if (point.may_queue && over > kQueuedOverRunning) continue;
      const double square = point.flow * point.flow;
      const double weight = point.weight / std::max(kNoise, std::abs(over - 1));
      x.Add(square, weight);
      y.Add(point.time, weight);
      xx.Add(square * square, weight);
      xy.Add(square * point.time, weight);
    }
    const double mean_x = x.Or(0);
    const double mean_y = y.Or(running.light);
    const double variance = xx.Or(0) - (mean_x * mean_x);
    running.slope = 0;
    if (!few && capacity > 0 && variance > kMinFlowSpread * kMinFlowSpread * mean_x * mean_x) {
      const double steepest = mean_y / ((capacity * capacity / RunningTime::kMaxSlowdown) + mean_x);
      running.slope = std::clamp((xy.Or(0) - (mean_x * mean_y)) / variance, 0.0, steepest);
    }
    running.light = mean_y - (running.slope * mean_x);
  }
  return running;
}

}  // namespace rollway
