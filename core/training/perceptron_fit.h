#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "core/calibration/count_fit.h"
#include "core/learning/perceptron.h"
#include "core/training/examples.h"

namespace rollway {

// Fits the squared error of flows, the absolute error of times' logarithms, and the 10% and 90%
// quantiles of that error. The work grows with the examples, up to a bound.
Perceptron FitPerceptron(std::vector<const Example*> examples, uint64_t seed,
                         const CancellationPoint& cancellation_point = {});

// kOutputs for each example.
std::vector<float> OutputsFor(const Perceptron& perceptron, std::span<const Example> examples);

// The share of outcomes that lie beyond each end of a range.
inline constexpr float kTailShare = 0.1F;

}  // namespace rollway
