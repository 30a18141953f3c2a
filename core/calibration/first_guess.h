#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "core/base/units.h"
#include "core/calibration/candidate_paths.h"
#include "core/calibration/daily_profile.h"
#include "core/calibration/path_flows.h"
#include "core/calibration/road_fit.h"
#include "core/demand/vehicle.h"

namespace rollway {

// The user's demand for one day, on the paths that the twin gives it.
struct GivenDemand {
  std::span<const DemandRow> rows;
  std::span<const Vehicle> vehicles;
  Seconds time_of_day = 0;  // At their time zero.
};

struct FirstGuess {
  std::vector<PathFlow> flows;  // With `vehicles` as `guess`.
  double scale = 1;             // Of the user's demand, if there is one.
};

// Paths for one type of day, with trips that explain each link's volume over the whole day and
// follow the profiles of the links that they pass. They come from `given` if it has vehicles.
FirstGuess GuessDemand(const Network& network, const RoadFit& fit, const MeasuredDay& day,
                       const DailyProfile& profile, const CandidatePaths& candidates,
                       const GivenDemand& given, uint64_t seed);

}  // namespace rollway
