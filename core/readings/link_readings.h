#pragma once

#include <optional>
#include <span>

#include "core/network/network.h"
#include "core/readings/detector_series.h"
#include "core/readings/traffic_history.h"

namespace rollway {

// Turns the series' `on_time` into speeds, with the length of vehicle at which its light traffic
// runs at the link's free speed.
void SpeedsFromOccupancy(const Link& link, DetectorSeries& series);

// Puts together the detectors of one link, which are some of `history`'s. Nothing if they hold no
// count and no time. Adds to the history's exclusions and warnings. Fewer lanes than the link
// has give a count only if the readings are `trusted`.
std::optional<LinkReadings> CombineDetectors(const Link& link, std::span<DetectorSeries> series,
                                             bool trusted, DetectorHistory& history);

}  // namespace rollway
