#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>

#include "core/base/units.h"

namespace rollway {

inline constexpr size_t kPathLengths = 7;

// How far the range of a path's time reaches, over the sum of how far those of its links do.
struct PathRangeFactors {
  using ByLength = std::array<float, kPathLengths>;  // For 1, 2, 4, 8, 16, 32 and 64 links.

  // Until they are measured, errors are taken to be halfway between independent and the same. With
  // a correlation of 1/2 between any two of n links, the factor is the root of (1 + 1/n) / 2.
  static constexpr ByLength kAssumed = {1, 0.866025, 0.790569, 0.75, 0.728869, 0.718070, 0.712610};

  ByLength below = kAssumed;
  ByLength above = kAssumed;
};

// Adds up how far the ranges of a path's links reach below and above their times.
class PathWidths {
 public:
  void Add(Seconds below, Seconds above) {
    below_ += below;
    above_ += above;
    ++links_;
  }

  Seconds below() const { return below_; }
  Seconds above() const { return above_; }

  // It is linear in the logarithm of the number of links, and level after the last.
  double FactorOf(const PathRangeFactors::ByLength& factors) const {
    const double position = std::clamp<double>(std::log2(links_), 0, kPathLengths - 1);
    const size_t before = std::min(static_cast<size_t>(position), kPathLengths - 2);
    return std::lerp<double>(factors[before], factors[before + 1],
                             position - static_cast<double>(before));
  }

 private:
  Seconds below_ = 0;
  Seconds above_ = 0;
  size_t links_ = 0;
};

}  // namespace rollway
