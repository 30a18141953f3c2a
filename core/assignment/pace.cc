#include "core/assignment/pace.h"

#include <algorithm>
#include <cmath>

namespace rollway {
namespace {

// Steps are at their largest for this many iterations, and then shrink as 1/k.
constexpr double kBoldIterations = 12;
constexpr double kMaxSelfish = 0.4;
constexpr double kSelfishSlope = 15;
constexpr double kSlopeDecay = 0.3;
constexpr double kBoldness = 0.5;

// The share of SO drivers who may move on marginal times.
constexpr double kFirstTolled = 0.1;
constexpr double kMinTolled = 0.03;
constexpr double kMaxTolled = 0.25;
constexpr double kAfterGain = 1.15;
constexpr double kAfterLoss = 0.7;
constexpr double kTolledSlopeOverShare = 40;

// The paper's equation for the method of successive averages.
MoveRule SuccessiveAverages(int iteration) { return {1.0 / (iteration + 1), kNever}; }

}  // namespace

MoveRule Pace::Selfish(int iteration) const {
  if (method_ == SolverMethod::kMsa) return SuccessiveAverages(iteration);
  const double age = iteration + (warm_ ? kBoldIterations : 0);
  const double vigour = std::min(1.0, kBoldIterations / age);
  return {.max_chance = std::max(kMaxSelfish * vigour, 1 / (age + 1)),
          .slope = kSelfishSlope / std::pow(age, kSlopeDecay),
          .looks_ahead = true,
          .boldness = static_cast<float>(kBoldness * vigour)};
}

// The effect of a move on marginal delays cannot be anticipated, so the step grows while total time
// falls, and shrinks when it rises.
MoveRule Pace::Tolled(int iteration, Seconds total_time) {
  if (method_ == SolverMethod::kMsa) return SuccessiveAverages(iteration);
  const double factor = total_time < last_total_ ? kAfterGain : kAfterLoss;
  tolled_share_ = last_total_ == kNever
                      ? kFirstTolled
                      : std::clamp(tolled_share_ * factor, kMinTolled, kMaxTolled);
  last_total_ = total_time;
  return {.max_chance = tolled_share_,
          .slope = kTolledSlopeOverShare * tolled_share_,
          .looks_ahead = true,
          .boldness = kBoldness};
}

}  // namespace rollway
