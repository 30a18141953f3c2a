#pragma once

#include <array>
#include <cstddef>
#include <vector>

#include "core/learning/learned_model.h"
#include "core/network/path_range.h"
#include "core/readings/traffic_history.h"
#include "core/training/weighted_quantile.h"

namespace rollway {

// Finds how wide the ranges of paths must be, from the errors along runs of timed links. No
// correlation between links would give that: a jam that is too rare to widen one link's range is
// met often enough on many links to widen the path's.
class PathRangeFit {
 public:
  // The arguments must outlive it.
  PathRangeFit(const Network& network, const TrafficHistory& history)
      : network_(network), history_(history) {}

  // Replays one of the history's days. `model` is of the history's links, and has not seen the day.
  void AddDay(size_t day, const LearnedModel& model);

  // A length with too few errors takes the factors of the one before, or else the assumed ones.
  PathRangeFactors Finish() &&;

 private:
  // `next` has the place of each link's successor.
  void AddRun(size_t day, const LearnedPrediction& prediction, const std::vector<size_t>& next,
              size_t first, Seconds depart);

  const Network& network_;
  const TrafficHistory& history_;
  // By length: how far the times lay below and above the predicted, over the links' widths there.
  std::array<std::vector<WeightedValue>, kPathLengths> below_;
  std::array<std::vector<WeightedValue>, kPathLengths> above_;
};

}  // namespace rollway
