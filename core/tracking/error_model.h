#pragma once

#include "core/base/statistics.h"
#include "core/base/units.h"

namespace rollway {

// The usual limit of a control chart: chance goes beyond so many standard deviations once in 370.
inline constexpr double kSignificant = 3;
// A weak prior, which weighs as one sample: the twin is off by about a fifth.
inline constexpr double kPriorSpread = 0.2;
// The relative variance of a Poisson count, times its mean.
inline constexpr double kPoissonNoise = 1;
// A weak prior, and a guard against feedback: no demand or capacity is off by more than this.
inline constexpr double kMaxFactor = 3;

// What one stage measured of an error of the twin, such as that of one link's time.
struct ErrorSample {
  double value = 0;     // The logarithm of the correction that would have made the twin agree.
  double vehicles = 0;  // On which it rests; positive.
  Seconds from = 0;
  Seconds to = 0;
};

// What a Kalman filter remembers of one error, besides its estimate.
struct ErrorTrack {
  bool started() const { return sampled > -kNever; }
  // The growth a second that both the last rise and the one to `sample` show; not negative.
  double SteadyRise(const ErrorSample& sample) const;

  double variance = 0;  // Of the estimate, once it has started.
  // The last of the samples that do not overlap, and its rise from the one before.
  Seconds sampled = -kNever;
  double value = 0;
  double vehicles = 0;
  double rise = 0;
  Seconds rise_time = 0;  // 0 if there was none before.
};

// How one kind of error behaves at this site. A sample is a signal, which wanders about 0 and loses
// its memory exponentially, plus noise that falls with the number of vehicles. Their variances and
// that memory are estimated from the samples, by the method of moments.
class ErrorModel {
 public:
  // Sums over each three successive samples of a track.
  struct Moments {
    double count = 0;
    double signal = 0;
    double noise = 0;
    double inverse_vehicles = 0;
    double drift = 0;
    Seconds time = 0;
  };

  // `prior_noise` is the variance of a sample of one vehicle, until the samples show another.
  ErrorModel() = default;
  explicit ErrorModel(double prior_noise) : prior_noise_(prior_noise) {}

  void Restore(const Moments& moments) { moments_ = moments; }
  const Moments& moments() const { return moments_; }
  double SignalVariance() const;
  double NoiseVariance(double vehicles) const;
  // The time in which a signal falls to 1/e.
  Seconds Persistence() const;

  // Call it once in each stage, so that old samples lose their weight.
  void Age(Seconds elapsed);
  // The filter's step in time. Returns the share of `estimate` that is left.
  double Fade(double estimate, Seconds elapsed, ErrorTrack& track) const;
  // Learns from the sample, and returns the share of the way from `estimate` to it that the
  // estimate should go. `elapsed` is the time since the last stage, which may have seen part of it.
  double Update(const ErrorSample& sample, double estimate, Seconds elapsed, ErrorTrack& track);

 private:
  void Learn(const ErrorSample& sample, ErrorTrack& track);

  double prior_noise_ = kPriorSpread * kPriorSpread;
  Moments moments_;
};

// An error whose estimate is a logarithm, as its samples are.
struct FilteredError {
  void Fade(Seconds elapsed, const ErrorModel& model) {
    estimate *= model.Fade(estimate, elapsed, track);
  }
  void Follow(const ErrorSample& sample, Seconds elapsed, ErrorModel& model) {
    estimate += (sample.value - estimate) * model.Update(sample, estimate, elapsed, track);
  }

  double estimate = 0;
  ErrorTrack track;
};

// 0 in place of a correction that has faded to under a thousandth, so that it need not be kept.
double UnlessNegligible(double value);

}  // namespace rollway
