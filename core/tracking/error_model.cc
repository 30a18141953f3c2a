#include "core/tracking/error_model.h"

#include <algorithm>
#include <cmath>

namespace rollway {
namespace {

// A weak prior, like kPriorSpread.
constexpr Seconds kPriorPersistence = kHour;
// The statistics cover one whole cycle of traffic.
constexpr Seconds kMemory = kDay;

}  // namespace

double ErrorTrack::SteadyRise(const ErrorSample& sample) const {
  if (rise_time <= 0 || sample.to <= sampled) return 0;
  return std::max(0.0, std::min(rise / rise_time, (sample.value - value) / (sample.to - sampled)));
}

double ErrorModel::SignalVariance() const {
  return (std::max(0.0, moments_.signal) + (kPriorSpread * kPriorSpread)) / (moments_.count + 1);
}

double ErrorModel::NoiseVariance(double vehicles) const {
  const double of_one = moments_.noise > 0 ? moments_.noise / moments_.inverse_vehicles : 0;
  return ((moments_.count * of_one) + prior_noise_) / (moments_.count + 1) / vehicles;
}

// The time observed, over how often a signal renewed itself in it. Samples cannot show more than
// one renewal each.
Seconds ErrorModel::Persistence() const {
  const double renewals = std::clamp(moments_.drift / (2 * SignalVariance()), 0.0, moments_.count);
  return std::min(kMemory, (moments_.time + kPriorPersistence) / (renewals + 1));
}

void ErrorModel::Age(Seconds elapsed) {
  const double kept = std::exp(-elapsed / kMemory);
  for (double* sum : {&moments_.count, &moments_.signal, &moments_.noise,
                      &moments_.inverse_vehicles, &moments_.drift, &moments_.time}) {
    *sum *= kept;
  }
}

// The site's statistics say nothing of an error far beyond its usual ones, such as a sudden jam on
// a quiet day. That one has its own size for its signal, and the prior persistence.
double ErrorModel::Fade(double estimate, Seconds elapsed, ErrorTrack& track) const {
  const double own = (estimate * estimate) + track.variance;
  const bool unusual = own > kSignificant * kSignificant * SignalVariance();
  const double kept = std::exp(-elapsed / (unusual ? kPriorPersistence : Persistence()));
  if (track.started()) {
    track.variance = std::lerp(unusual ? own : SignalVariance(), track.variance, kept * kept);
  }
  return kept;
}

// Noise in the middle sample raises one rise as much as it lowers the other, while the signal's
// drift in one says nothing of the other. So the mean of their product is minus that noise.
void ErrorModel::Learn(const ErrorSample& sample, ErrorTrack& track) {
  if (sample.from < track.sampled) return;
  const double rise = sample.value - track.value;
  const Seconds time = sample.from - track.sampled < Persistence() ? sample.to - track.sampled : 0;
  if (time > 0 && track.rise_time > 0) {
    const double noise = -rise * track.rise;
    moments_.count += 1;
    moments_.signal += (track.value * track.value) - noise;
    moments_.noise += noise;
    moments_.inverse_vehicles += 1 / track.vehicles;
    moments_.drift += (((rise * rise) + (track.rise * track.rise)) / 2) - (2 * noise);
    moments_.time += (time + track.rise_time) / 2;
  }
  track = {track.variance, sample.to, sample.value, sample.vehicles, rise, time};
}

double ErrorModel::Update(const ErrorSample& sample, double estimate, Seconds elapsed,
                          ErrorTrack& track) {
  if (sample.to < track.sampled) track = {};  // The clock has gone back.
  const double variance = track.started() ? track.variance : SignalVariance();
  const double noise = NoiseVariance(sample.vehicles);
  // Successive stages see the same vehicles again, and each takes only its share of them.
  double gain =
      variance / (variance + (noise * std::max(1.0, (sample.to - sample.from) / elapsed)));
  track.variance = (1 - gain) * variance;
  // An outlier counts as one at the limit. It may be the start of a change, so the rest of it
  // becomes uncertainty, and the next sample is believed.
  const double error = std::abs(sample.value - estimate);
  if (const double limit = kSignificant * std::sqrt(variance + noise); error > limit) {
    gain *= limit / error;
    track.variance += (error - limit) * (error - limit);
  }
  Learn(sample, track);
  return gain;
}

double UnlessNegligible(double value) { return std::abs(value) < 1e-3 ? 0 : value; }

}  // namespace rollway
