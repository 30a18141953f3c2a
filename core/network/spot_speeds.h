#pragma once

#include "core/base/ids.h"
#include "core/network/network.h"

namespace rollway {

// Whether a speed measured at one spot tells a link's travel time. It does not where vehicles wait
// at the link's end, for a gap or for a signal there or just beyond, since the spot misses that
// wait.
bool SpotSpeedTellsTime(const Network& network, LinkId link);

}  // namespace rollway
