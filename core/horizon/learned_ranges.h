#pragma once

#include "core/base/units.h"
#include "core/guidance/time_ranges.h"
#include "core/learning/learned_model.h"
#include "core/network/network.h"

namespace rollway {

// The ranges of a plan that starts at `start`, for a day ahead. Empty if no link has a history of
// times.
TimeRanges RangesFrom(const Network& network, const LearnedModel& model,
                      const LearnedPrediction& learned, Seconds start);

}  // namespace rollway
