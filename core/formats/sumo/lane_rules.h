#pragma once

#include "core/formats/sumo/xml.h"

namespace rollway {

// Gives the lanes of `net` the limits for passenger cars that the edge types in `file` have.
void ApplySumoTypeSpeeds(SumoXml& file, SumoXml& net);

// Counts what the edges and lanes of a network say about cars, and is not modelled.
void DoubtSumoLanes(SumoXml& net);

}  // namespace rollway
