#pragma once

#include <array>
#include <cstdint>
#include <filesystem>
#include <map>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "core/base/day_type.h"
#include "core/horizon/forecast_settings.h"
#include "forecast_adapters/count_series.h"
#include "forecast_adapters/error_sum.h"

namespace rollway {

inline constexpr int kStepsAhead = 2;

// How one adapter did.
struct BacktestScore {
  std::string adapter;
  std::array<ErrorSum, kStepsAhead> errors;  // One step ahead, and two.
};

struct BacktestResult {
  struct AlarmTally {
    std::string first;  // With its time.
    int64_t steps = 0;
  };

  std::vector<BacktestScore> scores;         // The adapter under test, and then the baselines.
  std::map<std::string, AlarmTally> alarms;  // Its alarms, by kind.
  int64_t scored_steps = 0;
  size_t pairs = 0;
};

// Shows the adapter that `settings` names, `history` and `persistence` one step of `series` after
// another, and scores what they forecast for the steps from `score_from` on. Writes the first
// adapter's forecasts to the CSV file `out`, for the pairs that it had seen by then.
absl::StatusOr<BacktestResult> Backtest(const CountSeries& series, const ForecastSettings& settings,
                                        const DayTypes& day_types, absl::Time score_from,
                                        const std::filesystem::path& out);

}  // namespace rollway
