#pragma once

#include <optional>

#include "core/base/units.h"
#include "core/formats/osm/doubts.h"
#include "core/formats/osm/extract/extract.h"

namespace rollway {

// How fast cars drive in one direction of a road, whose class alone would give `usual`.
MetresPerSecond SpeedOnRoad(const OsmTags& way, bool forward, MetresPerSecond usual,
                            OsmDoubts& doubts);

// A value of `duration` or `interval`: "20", "00:20", "1:30:00" or "PT20M". Positive.
std::optional<Seconds> ParseOsmDuration(std::string_view text);

}  // namespace rollway
