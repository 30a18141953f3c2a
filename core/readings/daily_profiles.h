#pragma once

#include "absl/status/status.h"
#include "core/readings/counting_sites.h"
#include "core/readings/detector_series.h"
#include "core/readings/doubts.h"

// Checks of how counts are spread over the hours of the day.

namespace rollway {

// Looks for tables whose quietest hours are far from the night.
absl::Status CheckClocks(const DetectorHistory& history, Doubts& doubts);

// Looks for a table whose working days are those of the other tables, moved by whole hours.
absl::Status CompareClocks(const DetectorHistory& history, Doubts& doubts);

// Leaves out detectors whose clock is hours off that of the others, and those whose traffic is that
// of the other direction.
void DropMisplacedDetectors(const CountingSites& sites, const DetectorHistory& history,
                            Doubts& doubts);

}  // namespace rollway
