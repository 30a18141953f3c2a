#pragma once

#include <algorithm>
#include <array>
#include <cstddef>

namespace rollway {

// How far a moment is from the usual day, in natural logarithms: all counts together and the link's
// own, each less what chance explains, and the link's time.
using DeviationSizes = std::array<float, 3>;

// How far below and above the usual day training has been. A neural network knows nothing of what
// lies beyond: one that has only met noise takes a surge for noise too.
struct TrainedRange {
  static constexpr float kUnlimited = 100;

  // The share of the networks' correction that holds. It falls to nothing at twice the range.
  float Trust(const DeviationSizes& sizes) const {
    float trust = 1;
    for (size_t i = 0; i < sizes.size(); ++i) {
      const float reach = sizes[i] < 0 ? below[i] : above[i];
      const float size = std::max(sizes[i], -sizes[i]);
      if (size > reach) trust = std::min(trust, std::max(0.0F, 2 - (size / reach)));
    }
    return trust;
  }

  DeviationSizes below = {kUnlimited, kUnlimited, kUnlimited};
  DeviationSizes above = below;
};

}  // namespace rollway
