#include "core/assignment/stopping_rule.h"

#include <algorithm>

namespace rollway {
namespace {

// SO drivers first go to equilibrium: to this gap, or for this share of the iterations.
constexpr double kEquilibriumGap = 0.01;
constexpr double kEquilibriumShare = 0.4;
// A cut in total time counts as a gain from this share of the gap on.
constexpr double kGainOverGap = 0.25;
// Iterations without a gain may take this much work, which is about a fifth of a second.
constexpr uint64_t kTraversalsWithoutGain = 1'000'000;
// By then, about half of the SO drivers have had a chance to move.
constexpr uint64_t kMostPatienceForChance = 6;

}  // namespace

bool StoppingRule::Better(const Iteration& latest, const Iteration& best) const {
  if (latest.number == 1) return true;
  if (MeetsGap(latest) != MeetsGap(best)) return MeetsGap(latest);
  if (latest.total_time > max_total_time_) return false;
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

void StoppingRule::AllowForChance(uint64_t link_traversals) {
  const uint64_t cheap = kTraversalsWithoutGain / std::max<uint64_t>(1, link_traversals);
  patience_ = std::max(patience_, static_cast<int>(std::min(cheap, kMostPatienceForChance)));
}

void StoppingRule::BeginMarginalDelays(int iteration, Seconds total_time) {
  patience_ = kPatienceWithNewMarginalDelays;
  last_gain_ = iteration;
  max_total_time_ = total_time;
}

}  // namespace rollway
