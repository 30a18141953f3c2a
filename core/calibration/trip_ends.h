#pragma once

#include <vector>

#include "core/base/ids.h"
#include "core/base/units.h"
#include "core/calibration/road_fit.h"
#include "core/network/network.h"

namespace rollway {

// What is assumed of trips until the counts say otherwise: their number falls by a factor of e for
// each such time that they take.
inline constexpr Seconds kUsualTripTime = 20 * kMinute;

// How readily trips start and end somewhere, in proportion to the roads there.
struct NodeTripEnds {
  double starts = 0;
  double ends = 0;
};

// Zones for a network that has none of its own. A small one, whose every node is a zone, stays so.
// Otherwise the main roads at the map's edge and the ends of ramps each get a zone with the id of
// their node, and a grid covers the rest.
IdVector<ZoneId, Zone> MakeUpZones(const RoadFit& fit);

// For each zone of `fit.spec`: its edges of the map, and the trips that the roads nearest to it
// would start and end if they were full.
IdVector<ZoneId, NodeTripEnds> WeighZones(const RoadFit& fit);

}  // namespace rollway
