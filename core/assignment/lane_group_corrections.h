#pragma once

#include "core/base/ids.h"
#include "core/base/units.h"

namespace rollway {

// How one lane group differs from what the network says of it.
struct GroupCalibration {
  double capacity = 1;  // A positive factor, which holds for its turns too.
  Seconds added = 0;    // To its free-flow time; not negative.

  bool operator==(const GroupCalibration&) const = default;
};

// One for each lane group, or none at all.
using Calibration = IdVector<QueueId, GroupCalibration>;

}  // namespace rollway
