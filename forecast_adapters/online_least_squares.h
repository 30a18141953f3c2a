#pragma once

#include <array>
#include <cstddef>

#include "core/base/units.h"

namespace rollway {

// The time in which a sample's weight in a fit fades to 1/e.
inline constexpr Seconds kFitMemory = 14 * kDay;

// A fit samples one in so many pairs, because some thousands a step are plenty.
constexpr size_t FitStride(size_t pairs) { return 1 + (pairs / 10000); }

// Fits the weights of N predictors by least squares as samples come. Weights stay between zero and
// a bound, and near their first values until the samples say otherwise.
template <size_t N>
class OnlineLeastSquares {
 public:
  using Vector = std::array<float, N>;

  explicit OnlineLeastSquares(const Vector& first) : first_(first), weights_(first) {}

  const Vector& weights() const { return weights_; }

  // `precision` is one over the variance of the target's noise.
  void Add(const Vector& predictors, double target, double precision) {
    for (size_t i = 0; i < N; ++i) {
      const double scaled = predictors[i] * precision;
      moments_[i] += scaled * target;
      for (size_t j = 0; j <= i; ++j) gram_[i][j] += scaled * predictors[j];
    }
  }

  // Moves the weights towards the best fit by coordinate descent, and then lets the samples so far
  // keep the share `keep` of their weight.
  void Fit(double keep) {
    for (int sweep = 0; sweep < kSweeps; ++sweep) {
      for (size_t i = 0; i < N; ++i) {
        double rest = moments_[i] + (kFirstPrecision * first_[i]);
        for (size_t j = 0; j < i; ++j) rest -= gram_[i][j] * weights_[j];
        for (size_t j = i + 1; j < N; ++j) rest -= gram_[j][i] * weights_[j];
        const double best = rest / (gram_[i][i] + kFirstPrecision);
        weights_[i] = best > kLargest ? kLargest : (best > 0 ? best : 0);
      }
    }
    for (size_t i = 0; i < N; ++i) {
      moments_[i] *= keep;
      for (double& product : gram_[i]) product *= keep;
    }
  }

 private:
  friend class ForecasterReader;
  friend class ForecasterWriter;

  static constexpr int kSweeps = 4;
  static constexpr double kFirstPrecision = 25;  // The first weights are good to about 0.2.
  static constexpr double kLargest = 1.5;

  Vector first_;
  Vector weights_;
  std::array<std::array<double, N>, N> gram_{};  // The lower triangle.
  std::array<double, N> moments_{};
};

}  // namespace rollway
