#pragma once

#include <algorithm>

#include "core/base/units.h"
#include "core/network/network_spec.h"

namespace rollway {

// In metres a second, each second.
struct SpeedChangeRates {
  double braking = 0;
  double acceleration = 0;
};

// The time lost in braking from `before` to `slowest`, and then gaining speed up to `after`.
constexpr Seconds SpeedChangeLoss(MetresPerSecond before, MetresPerSecond slowest,
                                  MetresPerSecond after, const SpeedChangeRates& rates) {
  const auto loss = [&](MetresPerSecond speed, double rate) {
    return speed > slowest ? (speed - slowest) * (speed - slowest) / (2 * rate * speed) : 0;
  };
  return loss(before, rates.braking) + loss(after, rates.acceleration);
}

// Zero for a link that takes no time.
constexpr MetresPerSecond FreeSpeed(const Link& link) {
  return link.free_flow_time > 0 ? link.length / link.free_flow_time : 0;
}

}  // namespace rollway
