#include "core/calibration/crossing_times.h"

#include <algorithm>
#include <vector>

namespace rollway {

// As in the piecewise parabolic method.
Seconds DelayAtStartOf(const QuarterTimes& times, size_t quarter) {
  const auto delay = [&](int step) { return times.queueing[QuarterAfter(quarter, step)]; };
  const double between = ((7 * (delay(-1) + delay(0))) - delay(-2) - delay(1)) / 12;
  const double lower = std::min(delay(-1), delay(0));
  return std::clamp(between, lower / 2, 2 * lower);
}

CrossingTime::CrossingTime(const QuarterTimes& times) {
  // When those entered who leave as each quarter begins, over two days and in order.
  std::vector<Seconds> entered;
  for (size_t quarter = 0; quarter <= 2 * kQuartersInDay; ++quarter) {
    const Seconds running =
        (times.running[QuarterAfter(quarter, -1)] + times.running[QuarterAfter(quarter, 0)]) / 2;
    const Seconds time = std::min(kDay / 2, running + DelayAtStartOf(times, quarter));
    entered.push_back(std::max(StartOfQuarter(quarter) - time,
                               entered.empty() ? -kNever : entered.back() + kMinute));
  }
  size_t quarter = 0;
  for (size_t knot = 0; knot <= kKnots; ++knot) {
    const Seconds enter = static_cast<double>(knot) * kSpacing;
    while (entered[quarter + 1] < enter) ++quarter;
    const double share = (enter - entered[quarter]) / (entered[quarter + 1] - entered[quarter]);
    times_[knot] =
        static_cast<float>(std::max(0.0, StartOfQuarter(quarter) + (share * kQuarter) - enter));
  }
}

}  // namespace rollway
