#pragma once

#include <compare>
#include <span>

#include "core/tracking/score_sums.h"

namespace rollway {

// The prediction of one quantity against one baseline.
struct Comparison {
  ScoreKey key;
  ScoredQuantity quantity = ScoredQuantity::kCount;
  Estimate baseline = kUsualDay;

  auto operator<=>(const Comparison&) const = default;
};

// Whether the prediction loses by more than noise. `quarters` has the sums of the comparison's key
// for each 15 minutes. It takes less to go on losing than to begin.
bool Loses(const Comparison& comparison, std::span<const ScoreSums> quarters, bool lost_before);

}  // namespace rollway
