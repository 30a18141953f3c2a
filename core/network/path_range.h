#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>

#include "core/base/units.h"

namespace rollway {

inline constexpr size_t kPathLengths = 6;

// How far the range of a path's time reaches, over the sum of how far those of its links do.
struct PathRangeFactors {
  using ByLength = std::array<float, kPathLengths>;  // For 1, 2, 4, 8, 16 and 32 links.

  // Until they are measured, errors are taken to be halfway between independent and the same. With
  // a correlation of 1/2 between any two of n links, the factor is the root of (1 + 1/n) / 2.
  static constexpr ByLength kAssumed = {1, 0.866025, 0.790569, 0.75, 0.728869, 0.718070};

  ByLength below = kAssumed;
  ByLength above = kAssumed;
};

// Adds up how far the ranges of a path's links reach below and above their times.
class PathWidths {
 public:
  void Add(Seconds below, Seconds above) {
    below_ += below;
    above_ += above;
    squares_ += (below + above) * (below + above);
  }

  Seconds below() const { return below_; }
  Seconds above() const { return above_; }

  // Where the path lies in a ByLength. Links count by their widths, as in Kish's effective sample
  // size, so one wide range among narrow ones is nearly a path of one link.
  double Position() const {
    if (squares_ <= 0) return 0;
    const double links = (below_ + above_) * (below_ + above_) / squares_;
    return std::clamp<double>(std::log2(links), 0, kPathLengths - 1);
  }

  double FactorOf(const PathRangeFactors::ByLength& factors) const {
    const double position = Position();
    const size_t before = std::min(static_cast<size_t>(position), kPathLengths - 2);
    return std::lerp<double>(factors[before], factors[before + 1],
                             position - static_cast<double>(before));
  }

 private:
  Seconds below_ = 0;
  Seconds above_ = 0;
  double squares_ = 0;
};

}  // namespace rollway
