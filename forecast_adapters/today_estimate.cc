#include "forecast_adapters/today_estimate.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "absl/container/flat_hash_set.h"

namespace rollway {
namespace {

// A count is an outlier if it is both this many times off and this many standard deviations.
constexpr float kOutlierRatio = 3;
constexpr float kOutlierDeviations = 7;

constexpr Seconds kSurgeFadeTime = 2 * kHour;
constexpr float kSurgeGain = 0.5F;
constexpr float kMinSurge = 0.5F;
constexpr float kMinLength = 1e-4F;  // Anything shorter is rounding.

// The largest count that agrees with `vehicles`. The root of a Poisson count has a deviation of
// 1/2.
float LargestAgreeing(float vehicles, float dispersion) {
  const float root = std::sqrt(vehicles) + (kOutlierDeviations / 2 * std::sqrt(dispersion));
  return std::max(kOutlierRatio * vehicles, root * root);
}

}  // namespace

float TodayEstimate::SurgeKept(int64_t step) const {
  return std::exp(-std::abs(step - step_.value_or(step)) * steps_.length / kSurgeFadeTime);
}

// What is plausible in one step.
struct TodayEstimate::Limits {
  // The most that is believed of a count.
  float Ceiling(float predicted, float expected, float length) const {
    return std::max(LargestAgreeing(std::max(predicted, expected), dispersion),
                    informed ? 0 : max_rate * length);
  }
  bool Agree(float a, float b) const {
    return std::max(a, b) <= always_plausible ||
           std::max(a, b) <= LargestAgreeing(std::min(a, b), dispersion);
  }

  float dispersion;
  float max_rate;
  bool informed;
  float always_plausible = LargestAgreeing(0, dispersion);
};

float TodayEstimate::Predicted(PairId pair, const OdPair& ends, float expected,
                               float length) const {
  return std::max(0.0F,
                  filter_.Predicted(pair, ends, expected, length) + (pairs_[pair].surge * length));
}

TodayEstimate::Verdict TodayEstimate::Judge(const EndedCounts& count, float predicted,
                                            const Tally& announced, const Limits& limits,
                                            PairState& state) {
  const float doubted = std::exchange(state.doubted, 0);
  const float miss = (count.vehicles - predicted) / count.length;
  const bool possible = count.vehicles <= limits.max_rate * count.length;
  const bool as_forecast = limits.Agree(count.vehicles, predicted);
  if (state.surge != 0 && as_forecast) {
    state.surge += kSurgeGain * std::min(count.length, 1.0F) * miss;
    return Verdict::kSurge;
  }
  if (as_forecast || limits.Agree(count.vehicles, count.expected) ||
      (!limits.informed && possible)) {
    state.surge = 0;
    return Verdict::kPlain;
  }
  if (announced.length >= kMinLength &&
      limits.Agree(count.vehicles, announced.vehicles / announced.length * count.length)) {
    return Verdict::kAnnounced;
  }
  // A stuck counter repeats itself, so repeats do not confirm an impossible count.
  if (possible && miss * doubted > 0 && std::max(miss / doubted, doubted / miss) <= kOutlierRatio) {
    state.surge += std::abs(miss) < std::abs(doubted) ? miss : doubted;
    return Verdict::kConfirmed;
  }
  state.doubted = miss;
  return Verdict::kOutlier;
}

void TodayEstimate::Take(int64_t step, const Pairs& pairs, const PerPair<float>& expected,
                         bool informed, const PerPair<Tally>& announced, PerPair<Tally>& tallies,
                         std::vector<Outlier>& outliers) {
  const float surge_kept = SurgeKept(step);
  step_ = step;
  filter_.Advance(step, pairs);
  pairs_.resize(pairs.size());
  const Limits limits{std::max(1.0F, filter_.dispersion()),
                      static_cast<float>(kMaxPairFlow * steps_.length), informed};

  PerPair<EndedCounts> ended(pairs.size());
  absl::flat_hash_set<std::pair<PairId, int32_t>> confirmed;
  for (const PairId pair : pairs.ids()) {
    PairState& state = pairs_[pair];
    Tally& tally = tallies[pair];
    state.surge = std::abs(state.surge) < kMinSurge ? 0 : state.surge * surge_kept;
    if (tally.length < kMinLength) {
      tally = {};
      continue;
    }
    const float usual = expected[pair] * tally.length;
    state.expected += usual;
    state.length += tally.length;

    if (tally.ended_length >= kMinLength) {
      const EndedCounts count{tally.ended_vehicles,
                              state.expected / state.length * tally.ended_length,
                              tally.ended_length};
      state.expected = state.length = 0;
      state.latest = count.vehicles / count.length;
      // Most pairs are so thin that their counts agree with history, whatever the forecast.
      const bool thin =
          state.surge == 0 && std::max(count.vehicles, count.expected) < limits.always_plausible;
      const float predicted = thin ? 0 : Predicted(pair, pairs[pair], count.expected, count.length);
      const Verdict verdict =
          thin ? Verdict::kPlain
               : Judge(count, predicted, announced.empty() ? Tally() : announced[pair], limits,
                       state);
      if (thin) state.doubted = 0;
      if (verdict == Verdict::kPlain) ended[pair] = count;
      if (verdict == Verdict::kConfirmed) confirmed.insert({pair, state.doubted_step});
      if (verdict == Verdict::kAnnounced) {
        tally = {};
        state.latest = predicted / count.length;
      }
      if (verdict == Verdict::kOutlier) {
        const float believed =
            std::min(count.vehicles, limits.Ceiling(predicted, count.expected, count.length));
        outliers.push_back({pair, step, count.vehicles, predicted, believed});
        state.doubted_step = static_cast<int32_t>(step);
        state.latest = predicted / count.length;
      }
    }
    if (tally.vehicles > limits.always_plausible) {
      const float predicted = Predicted(pair, pairs[pair], usual, tally.length);
      tally.vehicles = std::min(tally.vehicles, limits.Ceiling(predicted, usual, tally.length));
    }
  }
  std::erase_if(outliers, [&](const Outlier& count) {
    return confirmed.contains({count.pair, static_cast<int32_t>(count.step)});
  });
  filter_.Update(pairs, ended, expected);
}

void TodayEstimate::Forecast(ForecastMethod method, int64_t step, const Pairs& pairs,
                             const PerPair<float>& expected, PerPair<float>& vehicles) const {
  if (method == ForecastMethod::kAdaptive) {
    filter_.Forecast(step, pairs, expected, vehicles);
    const float kept = SurgeKept(step);
    for (const PairId pair : pairs_.ids()) {
      vehicles[pair] = std::max(0.0F, vehicles[pair] + (pairs_[pair].surge * kept));
    }
    return;
  }
  vehicles = expected;
  if (method == ForecastMethod::kHistory) return;
  for (const PairId pair : pairs_.ids()) {
    if (pairs_[pair].latest >= 0) vehicles[pair] = pairs_[pair].latest;
  }
}

}  // namespace rollway
