#pragma once

#include "core/base/units.h"
#include "core/guidance/time_ranges.h"
#include "core/learning/learned_model.h"
#include "core/learning/recent_readings.h"
#include "core/network/network.h"

namespace rollway {

// The ranges of a plan that starts at `start`, for a day ahead. `learned` is the model's prediction
// from `readings`, whose deviations from the usual day give the correlation between links. Empty if
// no link has a history of times.
TimeRanges RangesFrom(const Network& network, const LearnedModel& model,
                      const LearnedPrediction& learned, const RecentReadings& readings,
                      Seconds start);

}  // namespace rollway
