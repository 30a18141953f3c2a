#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <vector>

#include "forecast_adapters/od_pairs.h"
#include "forecast_adapters/online_least_squares.h"
#include "forecast_adapters/period.h"

namespace rollway {

// The counts of one pair that ended in one step. Without any, all three are zero.
struct EndedCounts {
  float vehicles = 0;
  float expected = 0;  // By history.
  float length = 0;    // In steps.
};

// Estimates how far today is from history. A pair's relative deviation is the sum of the network's,
// its origin's, its destination's and its own, and each is tracked by Kalman filters that expect
// it to fade at different rates. How far to trust each filter, and how noisy counts are, is fitted
// to the errors of its own forecasts. It is a plain value, and an update costs O(pairs).
class DeviationFilter {
 public:
  // `dispersion` is a first guess of a count's variance over its mean.
  DeviationFilter(Steps steps, double dispersion);

  // Each pair's departures in `step`, given those that history expects.
  void Forecast(int64_t step, const Pairs& pairs, const PerPair<float>& expected,
                PerPair<float>& vehicles) const;

  // Lets the deviations fade until `step`. Steps come in rising order.
  void Advance(int64_t step, const Pairs& pairs);
  // What the current step's evidence should count, were it as forecast.
  float Predicted(PairId pair, const OdPair& ends, float expected, float length) const;
  // Takes the current step's evidence. `expected` is what history expects of every pair.
  void Update(const Pairs& pairs, const PerPair<EndedCounts>& ended,
              const PerPair<float>& expected);

  float dispersion() const { return squared_errors_ / poisson_errors_; }

 private:
  friend class ForecasterReader;
  friend class ForecasterWriter;

  static constexpr size_t kRates = 3;
  static constexpr size_t kLevels = 4;
  // One for each level and rate, and one for traffic that history knows nothing of.
  static constexpr size_t kPredictors = (kLevels * kRates) + 1;
  using ByRate = std::array<float, kRates>;
  using Predictors = OnlineLeastSquares<kPredictors>::Vector;

  // The filters of the network, a zone or a pair.
  struct Deviation {
    Deviation();
    void Fade(const ByRate& keep);
    // `excess` is the vehicles that the other levels leave unexplained, and `coverage` the share of
    // this level's traffic that was counted.
    void Update(const ByRate& excess, float expected, float dispersion, float coverage = 1);

    ByRate mean{};
    ByRate variance;
  };

  struct PairState {
    Deviation deviation;
    float novel = 0;  // Vehicles a step lately, while history expected none.
  };

  static Predictors FirstWeights();
  ByRate Decay(int64_t step) const;
  Predictors PredictorsOf(PairId pair, const OdPair& ends, float expected, float length) const;
  void Fit(const Pairs& pairs, const PerPair<EndedCounts>& ended);
  void UpdateZones(const Pairs& pairs, const PerPair<EndedCounts>& ended,
                   const PerPair<float>& expected);

  Steps steps_;
  std::optional<int64_t> step_;
  Deviation network_;
  IdVector<ZoneId, Deviation> origins_;
  IdVector<ZoneId, Deviation> destinations_;
  PerPair<PairState> pairs_;
  OnlineLeastSquares<kPredictors> fit_;
  double squared_errors_;
  double poisson_errors_;  // What `squared_errors_` would be for Poisson counts.
};

}  // namespace rollway
