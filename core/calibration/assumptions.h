#pragma once

#include <string>
#include <vector>

#include "core/calibration/calibration.h"

namespace rollway {

// A sentence or two on each thing that the readings could not tell.
std::vector<std::string> ListAssumptions(const TrafficHistory& history,
                                         const CalibratedScenario& fit);

}  // namespace rollway
