#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "core/demand/count_report.h"
#include "forecast_adapters/count_store.h"
#include "forecast_adapters/deviation_filter.h"
#include "forecast_adapters/od_pairs.h"
#include "forecast_adapters/period.h"

namespace rollway {

// How the departures of a step to come are forecast.
enum class ForecastMethod : uint8_t { kAdaptive, kHistory, kPersistence };

// A pair's counts, ending in one step, that are too far from the forecast to be trusted alone.
struct Outlier {
  PairId pair;
  int64_t step = 0;
  float vehicles = 0;
  float predicted = 0;
  float believed = 0;  // No more than `vehicles`.
};

// What the counts so far say about today. It keeps outliers from the filter, and follows a sudden
// change once a second count confirms it. It is a plain value.
class TodayEstimate {
 public:
  TodayEstimate(Steps steps, double dispersion) : steps_(steps), filter_(steps, dispersion) {}

  // Takes a step's counts, and cuts those in `tallies` down to what can be believed. Steps come in
  // rising order. Appends the step's outliers to `outliers`, and removes those that it confirms.
  // Unless `informed`, history knows nothing of the step, and only an impossible count is an
  // outlier. `announced` may be empty. A count that only an announcement explains is of a passing
  // event: it is no outlier, but says nothing of other times, and is taken out of `tallies`.
  void Take(int64_t step, const Pairs& pairs, const PerPair<float>& expected, bool informed,
            const PerPair<Tally>& announced, PerPair<Tally>& tallies,
            std::vector<Outlier>& outliers);

  // Each pair's departures in `step`, given those that history expects.
  void Forecast(ForecastMethod method, int64_t step, const Pairs& pairs,
                const PerPair<float>& expected, PerPair<float>& vehicles) const;

 private:
  friend class ForecasterReader;
  friend class ForecasterWriter;

  // Rates are vehicles a step.
  struct PairState {
    float expected = 0;  // By history, over the steps of a count that has yet to end.
    float length = 0;    // Of those steps.
    float surge = 0;     // The rate of a sudden change, on top of the filter's forecast.
    float doubted = 0;   // By how much the latest count missed if it was an outlier, as a rate.
    float latest = -1;   // The rate of the latest count; negative before the first.
    int32_t doubted_step = 0;
  };

  struct Limits;
  enum class Verdict : uint8_t {
    kPlain,      // Evidence for the filter.
    kSurge,      // More of a sudden change.
    kConfirmed,  // An outlier, but like the count before it: a sudden change.
    kAnnounced,  // Far from the forecast, but as it was announced.
    kOutlier,
  };

  float SurgeKept(int64_t step) const;
  float Predicted(PairId pair, const OdPair& ends, float expected, float length) const;
  static Verdict Judge(const EndedCounts& count, float predicted, const Tally& announced,
                       const Limits& limits, PairState& state);

  Steps steps_;
  std::optional<int64_t> step_;
  DeviationFilter filter_;
  PerPair<PairState> pairs_;
};

}  // namespace rollway
