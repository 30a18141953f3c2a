#pragma once

#include <vector>

#include "core/base/ids.h"
#include "core/base/units.h"
#include "core/network/path_range.h"

namespace rollway {

// Holds 80% of outcomes: one in ten is shorter, and one in ten longer.
struct TimeRange {
  Seconds low = 0;
  Seconds high = 0;

  bool operator==(const TimeRange&) const = default;
};

// How far from a plan's predicted times the real ones may be. All empty without a learned model.
struct TimeRanges {
  // A link's range, over its predicted time, at each of `ahead`. It is linear between those
  // moments, and level before and after them.
  struct Factors {
    std::vector<float> low;
    std::vector<float> high;
  };

  std::vector<float> ahead;         // Seconds from the plan's start, rising.
  IdVector<LinkId, Factors> links;  // Empty ones for a link with no history.
  Factors others;                   // For those links.
  PathRangeFactors paths;
};

}  // namespace rollway
