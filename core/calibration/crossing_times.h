#pragma once

#include <array>

#include "core/base/ids.h"
#include "core/base/units.h"
#include "core/calibration/quarters.h"

namespace rollway {

// A link's time through a day, as detectors give it: the mean of those who leave in each quarter.
struct QuarterTimes {
  ByQuarter<float> running{};
  ByQuarter<float> queueing{};
};

// The time that a vehicle has queued if it leaves as a quarter begins. It is interpolated so that
// the quarters keep their means, and is zero where a queue begins or ends.
Seconds DelayAtStartOf(const QuarterTimes& times, size_t quarter);

// When a vehicle leaves a link, given when it enters. Entering later never leaves earlier.
class CrossingTime {
 public:
  CrossingTime() = default;
  explicit CrossingTime(const QuarterTimes& times);

  // `enter` counts from a midnight, and is not negative.
  Seconds Leaves(Seconds enter) const {
    const double place = enter * (1 / kSpacing);
    const auto whole = static_cast<size_t>(place);
    const size_t knot = whole % kKnots;
    return enter + times_[knot] +
           ((place - static_cast<double>(whole)) * (times_[knot + 1] - times_[knot]));
  }

 private:
  static constexpr Seconds kSpacing = 5 * kMinute;
  static constexpr size_t kKnots = 288;

  std::array<float, kKnots + 1> times_{};
};

using CrossingTimes = IdVector<LinkId, CrossingTime>;

}  // namespace rollway
