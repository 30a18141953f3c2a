#pragma once

#include <string>

#include "core/base/executor.h"
#include "core/calibration/day_sorting.h"
#include "core/learning/learned_model.h"
#include "core/network/network.h"
#include "core/readings/traffic_history.h"
#include "core/training/cross_validation.h"

namespace rollway {

struct TrainedModel {
  // A sentence for the user on what was learned, and how well.
  std::string Summary() const;

  LearnedModel model;
  HeldOutErrors errors;
};

// Learns the usual days from the latest of `sorted`, which must have a day, and from them how
// readings carry into the next hours. Time and memory do not grow with the number of days beyond a
// few weeks, and the result is the same on any number of threads.
TrainedModel Train(const Network& network, const TrafficHistory& history, const SortedDays& sorted,
                   const Executor& executor, const CancellationPoint& cancellation_point = {});

// The usual days alone, which are quick to learn.
UsualProfiles TrainUsualDays(const Network& network, const TrafficHistory& history,
                             const SortedDays& sorted, const Executor& executor);

}  // namespace rollway
