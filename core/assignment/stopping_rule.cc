#include "core/assignment/stopping_rule.h"

#include <algorithm>

namespace rollway {
namespace {

// SO drivers first go to equilibrium: to this gap, or for this share of the iterations.
constexpr double kEquilibriumGap = 0.01;
constexpr double kEquilibriumShare = 0.4;
// A cut in total time counts as a gain from this share of the gap on.
constexpr double kGainOverGap = 0.25;

}  // namespace

bool StoppingRule::Better(const Iteration& latest, const Iteration& best) const {
  if (latest.number == 1) return true;
  if (latest.total_time > max_total_time_) return false;
  if (MeetsGap(latest) != MeetsGap(best)) return MeetsGap(latest);
  return MeetsGap(latest) ? latest.total_time < best.total_time : latest.gap.ue < best.gap.ue;
}

bool StoppingRule::Improves(const Iteration& latest, const Iteration& best) {
  if (!Better(latest, best)) return false;
  const Seconds worthwhile = best.total_time * (1 - (kGainOverGap * settings_.gap));
  if (latest.number == 1 || !MeetsGap(best) || latest.total_time < worthwhile) {
    last_gain_ = latest.number;
  }
  return true;
}

bool StoppingRule::ReadyForMarginalDelays(int iteration, double experienced_gap) const {
  return experienced_gap <= std::max(kEquilibriumGap, settings_.gap) ||
         iteration >= settings_.max_iterations * kEquilibriumShare;
}

void StoppingRule::BeginMarginalDelays(int iteration, Seconds total_time) {
  patience_ = kPatienceWithNewMarginalDelays;
  last_gain_ = iteration;
  max_total_time_ = total_time;
}

}  // namespace rollway
