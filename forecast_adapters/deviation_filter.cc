#include "forecast_adapters/deviation_filter.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace rollway {
namespace {

// A burst, a peak and a day: the times in which each filter's deviation fades to 1/e.
constexpr std::array<Seconds, 3> kFadeTimes = {30 * kMinute, 2 * kHour, 8 * kHour};
// Traffic without history fades at the middle rate.
constexpr size_t kNovelRate = 1;
constexpr float kNovelGain = 0.5F;

// Before any count, each level is within about a quarter of history.
constexpr float kVariance = 0.25F * 0.25F;
// However many vehicles a count has, about a tenth of it says nothing of the next step.
constexpr float kPassingVariance = 0.1F * 0.1F;

constexpr double kFirstDispersionSamples = 10;
constexpr float kMinDispersion = 0.25F;

// Keeps numbers that fade for ever out of the slow subnormal range.
float Faded(float value, float keep) { return std::abs(value) < 1e-6F ? 0 : value * keep; }

}  // namespace

DeviationFilter::Deviation::Deviation() { variance.fill(kVariance); }

void DeviationFilter::Deviation::Fade(const ByRate& keep) {
  for (size_t r = 0; r < kRates; ++r) {
    mean[r] = Faded(mean[r], keep[r]);
    variance[r] = kVariance + (keep[r] * keep[r] * (variance[r] - kVariance));
  }
}

// Counted pairs have deviations of their own, so they are evidence only for their share of the
// traffic. They pull the mean towards that share of their deviation, with that share of the gain,
// so that a few counts do not undo what many have shown.
void DeviationFilter::Deviation::Update(const ByRate& excess, float expected, float dispersion,
                                        float coverage) {
  if (expected <= 0) return;
  for (size_t r = 0; r < kRates; ++r) {
    const float gain =
        coverage * variance[r] / (dispersion + (expected * (variance[r] + kPassingVariance)));
    mean[r] += gain * ((coverage * excess[r]) - (expected * mean[r]));
    variance[r] -= gain * expected * variance[r];
  }
}

DeviationFilter::DeviationFilter(Steps steps, double dispersion)
    : steps_(steps),
      fit_(FirstWeights()),
      squared_errors_(dispersion * kFirstDispersionSamples),
      poisson_errors_(kFirstDispersionSamples) {}

DeviationFilter::Predictors DeviationFilter::FirstWeights() {
  Predictors weights;
  weights.fill(1.0F / kRates);
  weights.back() = 1;
  return weights;
}

DeviationFilter::ByRate DeviationFilter::Decay(int64_t step) const {
  ByRate keep;
  const Seconds ahead = std::abs(step - step_.value_or(step)) * steps_.length;
  for (size_t r = 0; r < kRates; ++r) keep[r] = Faded(std::exp(-ahead / kFadeTimes[r]), 1);
  return keep;
}

DeviationFilter::Predictors DeviationFilter::PredictorsOf(PairId pair, const OdPair& ends,
                                                          float expected, float length) const {
  const std::array levels = {&network_, &origins_[ends.origin], &destinations_[ends.destination],
                             &pairs_[pair].deviation};
  Predictors predictors;
  for (size_t level = 0; level < kLevels; ++level) {
    for (size_t r = 0; r < kRates; ++r) {
      predictors[(level * kRates) + r] = expected * levels[level]->mean[r];
    }
  }
  predictors.back() = expected > 0 ? 0 : pairs_[pair].novel * length;
  return predictors;
}

float DeviationFilter::Predicted(PairId pair, const OdPair& ends, float expected,
                                 float length) const {
  const Predictors predictors = PredictorsOf(pair, ends, expected, length);
  return std::max(0.0F, std::inner_product(predictors.begin(), predictors.end(),
                                           fit_.weights().begin(), expected));
}

void DeviationFilter::Forecast(int64_t step, const Pairs& pairs, const PerPair<float>& expected,
                               PerPair<float>& vehicles) const {
  const ByRate keep = Decay(step);
  Predictors weights = fit_.weights();
  for (size_t i = 0; i < kLevels * kRates; ++i) weights[i] *= keep[i % kRates];
  weights.back() *= keep[kNovelRate];
  const auto weigh = [&](const Deviation& deviation, size_t level) {
    return std::inner_product(deviation.mean.begin(), deviation.mean.end(),
                              weights.begin() + (level * kRates), 0.0F);
  };
  vehicles = expected;
  for (const PairId pair : pairs_.ids()) {
    const PairState& state = pairs_[pair];
    const float relative = 1 + weigh(network_, 0) + weigh(origins_[pairs[pair].origin], 1) +
                           weigh(destinations_[pairs[pair].destination], 2) +
                           weigh(state.deviation, 3);
    vehicles[pair] = expected[pair] > 0 ? std::max(0.0F, expected[pair] * relative)
                                        : std::max(0.0F, weights.back() * state.novel);
  }
}

void DeviationFilter::Advance(int64_t step, const Pairs& pairs) {
  const ByRate keep = Decay(step);
  step_ = step;
  origins_.resize(pairs.zones());
  destinations_.resize(pairs.zones());
  pairs_.resize(pairs.size());
  network_.Fade(keep);
  for (Deviation& origin : origins_) origin.Fade(keep);
  for (Deviation& destination : destinations_) destination.Fade(keep);
  for (PairState& pair : pairs_) {
    pair.deviation.Fade(keep);
    pair.novel = Faded(pair.novel, keep[kNovelRate]);
  }
}

void DeviationFilter::Fit(const Pairs& pairs, const PerPair<EndedCounts>& ended) {
  const size_t stride = FitStride(pairs.size());
  const float noise = std::max(dispersion(), kMinDispersion);
  bool sampled = false;
  for (size_t index = static_cast<uint64_t>(*step_) % stride; index < pairs.size();
       index += stride) {
    const PairId pair(index);
    const auto [vehicles, expected, length] = ended[pair];
    if (length == 0) continue;
    const float predicted = Predicted(pair, pairs[pair], expected, length);
    if (predicted == 0 && expected == 0) continue;
    const double weight = 1 / (1.0 + std::max(predicted, expected));
    fit_.Add(PredictorsOf(pair, pairs[pair], expected, length), vehicles - expected,
             weight / noise);
    squared_errors_ += weight * (vehicles - predicted) * (vehicles - predicted);
    poisson_errors_ += weight * (vehicles + predicted) / 2;
    sampled = true;
  }
  if (!sampled) return;
  const double keep = std::exp(-steps_.length / kFitMemory);
  fit_.Fit(keep);
  squared_errors_ *= keep;
  poisson_errors_ *= keep;
}

// Each level explains what it can of the vehicles that the levels above it leave over.
void DeviationFilter::UpdateZones(const Pairs& pairs, const PerPair<EndedCounts>& ended,
                                  const PerPair<float>& expected) {
  struct Pool {
    void Add(const Pool& other) {
      excess += other.excess;
      expected += other.expected;
      counted += other.counted;
      uncounted += other.uncounted;
    }

    double excess = 0;  // Of the evidence, over history.
    double expected = 0;
    double counted = 0;  // History's vehicles a step, for the pairs with evidence.
    double uncounted = 0;
  };
  const float noise = std::max(dispersion(), kMinDispersion);
  const auto update = [&](Deviation& deviation, const Pool& pool, const ByRate& above,
                          const ByRate& by_origins) {
    if (pool.counted <= 0) return;
    ByRate excess;
    for (size_t r = 0; r < kRates; ++r) {
      excess[r] = pool.excess - (pool.expected * above[r]) - by_origins[r];
    }
    deviation.Update(excess, pool.expected, noise, pool.counted / (pool.counted + pool.uncounted));
  };

  IdVector<ZoneId, Pool> leaving(origins_.size());
  IdVector<ZoneId, Pool> arriving(origins_.size());
  for (const PairId pair : pairs.ids()) {
    const EndedCounts& count = ended[pair];
    Pool own{.uncounted = count.length > 0 ? 0 : expected[pair]};
    if (count.expected > 0) {
      own = {count.vehicles - count.expected, count.expected, count.expected / count.length};
    }
    leaving[pairs[pair].origin].Add(own);
    arriving[pairs[pair].destination].Add(own);
  }
  Pool all;
  for (const Pool& pool : leaving) all.Add(pool);
  update(network_, all, {}, {});
  for (const ZoneId zone : origins_.ids()) update(origins_[zone], leaving[zone], network_.mean, {});

  IdVector<ZoneId, ByRate> by_origins(origins_.size());
  for (const PairId pair : pairs.ids()) {
    const ByRate& origin = origins_[pairs[pair].origin].mean;
    ByRate& explained = by_origins[pairs[pair].destination];
    for (size_t r = 0; r < kRates; ++r) explained[r] += ended[pair].expected * origin[r];
  }
  for (const ZoneId zone : destinations_.ids()) {
    update(destinations_[zone], arriving[zone], network_.mean, by_origins[zone]);
  }
}

void DeviationFilter::Update(const Pairs& pairs, const PerPair<EndedCounts>& ended,
                             const PerPair<float>& expected) {
  Fit(pairs, ended);
  UpdateZones(pairs, ended, expected);
  const float noise = std::max(dispersion(), kMinDispersion);
  for (const PairId pair : pairs.ids()) {
    const auto [vehicles, usual, length] = ended[pair];
    if (length == 0) continue;
    PairState& state = pairs_[pair];
    const float novel = usual > 0 ? 0 : vehicles;
    // The gain of a short count is in proportion to its length.
    state.novel += kNovelGain * (novel - (state.novel * length)) / std::max(length, 1.0F);
    const ByRate& origin = origins_[pairs[pair].origin].mean;
    const ByRate& destination = destinations_[pairs[pair].destination].mean;
    ByRate excess;
    for (size_t r = 0; r < kRates; ++r) {
      excess[r] = vehicles - (usual * (1 + network_.mean[r] + origin[r] + destination[r]));
    }
    state.deviation.Update(excess, usual, noise);
  }
}

}  // namespace rollway
