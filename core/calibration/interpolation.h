#pragma once

#include <span>

#include "core/base/ids.h"
#include "core/calibration/average_day.h"
#include "core/calibration/link_context.h"
#include "core/network/network.h"

namespace rollway {

// Gives a link without times, on a road that is timed shortly before and after it, the traffic
// between theirs. Returns which links those are.
IdVector<LinkId, bool> InterpolateAlongRoads(const Network& network,
                                             const IdVector<LinkId, LinkContext>& contexts,
                                             std::span<AverageDay> days);

}  // namespace rollway
