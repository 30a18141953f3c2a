#pragma once

#include <optional>
#include <span>
#include <vector>

#include "core/calibration/calibration.h"
#include "core/formats/scenario.h"
#include "core/readings/traffic_history.h"

// How well a scenario foretells days of readings.
namespace rollway {

// Over the links and quarters of an hour that were measured. Absent where none was.
struct TrafficErrors {
  std::optional<double> flows;  // RMSN.
  std::optional<double> times;  // The mean absolute error, as a share.
};

// For each of a history's dates, the traffic of each of its links.
using ExpectedDays = std::vector<std::vector<DayTraffic>>;

// What the twin does on ordinary days of those dates, with no reading to correct it.
ExpectedDays TwinOnDays(const Scenario& scenario, const TrafficHistory& days,
                        const CalibrationTools& tools);
// The usual day of `model`, which may be null. As in the daemon, `twin` stands in where it has
// none.
ExpectedDays UsualOnDays(const LearnedModel* model, const TrafficHistory& days, ExpectedDays twin);

TrafficErrors ErrorsOf(const Network& network, const ExpectedDays& expected,
                       const TrafficHistory& days);
// Replays the days, and predicts 30 and 60 minutes ahead after each quarter of an hour. `usual` is
// the same model's.
TrafficErrors ErrorsOfNextHour(const Network& network, const LearnedModel* model,
                               const ExpectedDays& usual, const TrafficHistory& days);

// The geometric mean of each error of `after` over the same of `before`; 1 if there are none.
double ErrorRatio(std::span<const TrafficErrors> before, std::span<const TrafficErrors> after);

}  // namespace rollway
