#pragma once

#include "core/base/ids.h"
#include "core/calibration/road_fit.h"
#include "core/network/network.h"

namespace rollway {

// Rounds the fitted speeds to a tenth of a km/h and the capacities to whole vehicles an hour, so
// that the files read well and hold exactly what was simulated. `given` has the values before the
// fit, which stay as they are where it did not change them.
void RoundForFiles(RoadFit& fit, const Network& given);

// These two give more capacity to a link, or to its bottleneck first, up to a limit. They return
// whether they did.
bool WidenLink(RoadFit& fit, const Network& given, LinkId id);
bool WidenExit(RoadFit& fit, const Network& given, LinkId id);

}  // namespace rollway
