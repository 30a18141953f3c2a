#pragma once

#include <vector>

#include "core/demand/demand.h"
#include "core/formats/network_file.h"
#include "core/formats/sumo/xml.h"

namespace rollway {

// The time of a vehicle that leaves at one moment, since a row's period is never empty.
inline constexpr Seconds kSumoInstant = 1e-3;

// When a vehicle, a trip, a flow or a tazRelation begins, in SUMO's time.
Seconds SumoBeginOf(SumoXml& xml, pugi::xml_node node, const SumoRun& run);

// Sets `rows` to the departures of one of those between the run's begin and end, in the scenario's
// time and without zones. `scale` multiplies the vehicles, as the run's own does. A flow makes as
// many as SUMO does, or their expected number if it is random.
void ReadSumoDepartures(SumoXml& xml, pugi::xml_node node, const SumoRun& run, double scale,
                        std::vector<DemandRow>& rows);

}  // namespace rollway
