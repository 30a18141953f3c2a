#pragma once

#include <optional>
#include <vector>

#include "absl/status/statusor.h"
#include "core/calibration/calibration.h"
#include "core/refit/fit.h"
#include "core/refit/fit_changes.h"
#include "core/refit/trial.h"

namespace rollway {

// A refit has no use for older readings than these: eight weeks to fit on, and the days to try on.
inline constexpr int kRefitDays = 58;

struct RefitRequest {
  const Scenario& scenario;  // As its files give it.
  const Fit& in_force;
  bool states_classes = false;  // As in SharesUnderFit.
  bool fit_demand = true;
};

struct FitScores {
  TrafficErrors twin;
  TrafficErrors usual_day;
  TrafficErrors next_hour;
};

// A candidate, and how it did against the fit in force.
struct Refit {
  std::vector<absl::CivilDay> fitted_on;
  std::vector<absl::CivilDay> tried_on;
  FitScores before;
  FitScores after;
  std::vector<TripsChange> trips;
  std::vector<LinkChange> links;
  bool better_demand = false;
  bool better_model = false;
  Fit fit;  // The one in force, with those parts of the candidate that are better.
};

// Fits a demand and a model as `calibrate` does, on the scenario's roads, to all but the latest
// days of `history`, and tries each on those. Only the kinds of day that are tried, working days or
// days off, are replaced, and those of which nothing was known. Nothing if there are too few days.
absl::StatusOr<std::optional<Refit>> FitAndTry(const RefitRequest& request, TrafficHistory history,
                                               const CalibrationTools& tools);

}  // namespace rollway
