#pragma once

#include <functional>
#include <map>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"
#include "core/assignment/solver.h"
#include "core/base/executor.h"
#include "core/calibration/count_fit.h"
#include "core/calibration/daily_profile.h"
#include "core/calibration/day_sorting.h"
#include "core/calibration/past_incidents.h"
#include "core/calibration/road_fit.h"
#include "core/formats/scenario.h"
#include "core/readings/traffic_history.h"

namespace rollway {

struct CalibrationTools {
  const Executor& executor;
  // Runs a scenario as `assign` does, with flows by the quarter. Several runs may be made at once.
  std::function<Solution(const Scenario&, const Executor&)> run_twin;
  std::function<void(std::string_view)> progress;
  CancellationPoint cancellation_point;
};

// A scenario that was fitted to readings, and how it came about.
struct CalibratedScenario {
  struct Day {
    DailyProfile profile;
    double given_scale = 0;  // By which the user's demand was first scaled; 0 if there was none.
  };

  // The given one with the fitted network, `days` and `fitted`.
  Scenario scenario;
  SortedDays sorted_days;
  std::vector<PastIncident> incidents;
  RoadFit roads;
  std::map<DayType, Day> days;
  bool made_up_zones = false;
  std::vector<LinkId> unreached;  // Counted links that no trip between two zones can pass.
};

// Fits the roads, and then the demand and the bottlenecks' discharge with the twin in the loop. PS
// drivers take the fitted paths, and any others of `given` choose their own. The result is the same
// on any number of threads. It takes the incidents out of `history`, which must outlive the result.
// Readings without counts are an InvalidArgument error.
absl::StatusOr<CalibratedScenario> Calibrate(const Scenario& given, TrafficHistory& history,
                                             const CalibrationTools& tools);

// The same for the demand alone, on the roads and zones as they are given. Returns a day for each
// type of `days`. A count above what its link can carry is met only as far as it can be.
absl::StatusOr<std::vector<DayDemand>> CalibrateDemand(const Scenario& given,
                                                       TrafficHistory history,
                                                       const SortedDays& days,
                                                       const CalibrationTools& tools);

}  // namespace rollway
