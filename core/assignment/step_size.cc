#include "core/assignment/step_size.h"

#include <algorithm>
#include <cmath>

namespace rollway {
namespace {

// Steps are at their largest for this many iterations, and then shrink as 1/k.
constexpr double kFullStepIterations = 12;
constexpr double kMaxUeShare = 0.4;
constexpr double kUeSlope = 15;
constexpr double kSlopeDecay = 0.3;
constexpr double kMeanWeight = 0.5;

// The share of SO drivers who may move on marginal times.
constexpr double kFirstSoShare = 0.1;
constexpr double kMinSoShare = 0.03;
constexpr double kMaxSoShare = 0.25;
constexpr double kAfterGain = 1.15;
constexpr double kAfterLoss = 0.7;
constexpr double kSoSlopeOverShare = 40;

// The paper's equation for the method of successive averages.
MoveRule SuccessiveAverages(int iteration) { return {1.0 / (iteration + 1), kNever}; }

}  // namespace

MoveRule StepSize::OnExperiencedTimes(int iteration) const {
  if (method_ == SolverMethod::kMsa) return SuccessiveAverages(iteration);
  const double age = iteration + (warm_ ? kFullStepIterations : 0);
  const double step_scale = std::min(1.0, kFullStepIterations / age);
  return {.max_chance = std::max(kMaxUeShare * step_scale, 1 / (age + 1)),
          .slope = kUeSlope / std::pow(age, kSlopeDecay),
          .looks_ahead = true,
          .mean_weight = static_cast<float>(kMeanWeight * step_scale)};
}

// The effect of a move on marginal delays cannot be anticipated, so the step grows while total time
// falls, and shrinks when it rises.
MoveRule StepSize::OnMarginalTimes(int iteration, Seconds total_time) {
  if (method_ == SolverMethod::kMsa) return SuccessiveAverages(iteration);
  const double factor = total_time < last_total_ ? kAfterGain : kAfterLoss;
  so_share_ = last_total_ == kNever ? kFirstSoShare
                                    : std::clamp(so_share_ * factor, kMinSoShare, kMaxSoShare);
  last_total_ = total_time;
  return {.max_chance = so_share_,
          .slope = kSoSlopeOverShare * so_share_,
          .looks_ahead = true,
          .mean_weight = kMeanWeight};
}

}  // namespace rollway
