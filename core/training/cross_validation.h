#pragma once

#include <optional>
#include <span>
#include <vector>

#include "core/base/executor.h"
#include "core/calibration/count_fit.h"
#include "core/learning/learned_model.h"
#include "core/training/examples.h"

namespace rollway {

// Errors on days that a perceptron was not fitted to, over those of the scaled usual day. Neither
// is above 1. There is none for a quantity without examples.
struct HeldOutErrors {
  std::optional<double> flows;  // Root mean square.
  std::optional<double> times;  // Mean absolute, of logarithms, with more weight on jams.
};

struct CrossValidated {
  // With only the perceptron that did not see the day at this place among those replayed.
  LearnedWeights HeldOutFrom(size_t day) const;

  LearnedWeights weights;
  HeldOutErrors errors;
};

struct ReplayedDay {
  std::vector<Example> examples;
  // Its type has other days. Without, its errors are larger than those to come.
  bool typical = true;
  size_t day = 0;  // Of the history.
};

// Whether its errors count when corrections and ranges are judged.
bool Judges(const ReplayedDay& day, std::span<const ReplayedDay> all);

// Divides the days into folds, and fits a perceptron to all but each. The days that they did not
// see decide how much of their corrections is kept, and how wide the ranges are. With under two
// days, the scaled usual day stands.
CrossValidated FitWeights(std::span<const ReplayedDay> days, const Executor& executor,
                          const CancellationPoint& cancellation_point = {});

}  // namespace rollway
