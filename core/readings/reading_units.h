#pragma once

#include "absl/status/status.h"
#include "core/network/network.h"
#include "core/readings/detector_series.h"
#include "core/readings/doubts.h"

// Compares readings with what their links can carry, and how fast. A network's lanes and speeds may
// be generic, so the bounds are wide.

namespace rollway {

// Looks for tables whose counts, speeds or travel times are in another unit than their column's.
absl::Status CheckUnits(const Network& network, const DetectorHistory& history, Doubts& doubts);

// Removes the counts and speeds that no such road can have.
void DropImpossibleValues(const Network& network, DetectorHistory& history, Doubts& doubts);

}  // namespace rollway
