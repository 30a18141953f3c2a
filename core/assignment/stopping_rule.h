#pragma once

#include <cstdint>

#include "core/assignment/settings.h"
#include "core/assignment/solver.h"
#include "core/base/units.h"

namespace rollway {

// Judges a solve's iterations by their figures: which is the best, and whether more would pay.
class StoppingRule {
 public:
  explicit StoppingRule(const SolverSettings& settings) : settings_(settings) {}

  bool MeetsGap(const Iteration& iteration) const {
    return iteration.gap.ue.value_or(0) <= settings_.gap;
  }

  // Whether `latest` replaces `best`, the best of the iterations before it.
  bool Better(const Iteration& latest, const Iteration& best) const;
  // The same, once for each iteration, which it notes.
  bool Improves(const Iteration& latest, const Iteration& best);

  // Whether SO drivers, who first go to equilibrium, are near enough to it to use marginal times.
  bool ReadyForMarginalDelays(int iteration, double experienced_gap) const;
  // Notes that switch. A later best iterate exceeds `total_time` only to meet the gap.
  void BeginMarginalDelays(int iteration, Seconds total_time);
  // Among signals, chance moves total time more than one iteration does. So a warm solve goes on
  // for longer without a gain, as far as a simulation of that much work is cheap.
  void AllowForChance(uint64_t link_traversals);
  // Nobody was moved, so another simulation would be the same.
  void NoteStandstill() { patience_ = 0; }

  bool TotalTimeStalled(int iteration) const { return iteration - last_gain_ >= patience_; }

 private:
  // Total time has stalled when this many iterations have not cut it by much. The first marginal
  // delays overshoot, so a solve that has to find them needs more patience.
  static constexpr int kPatienceWithKnownMarginalDelays = 1;
  static constexpr int kPatienceWithNewMarginalDelays = 15;

  SolverSettings settings_;
  int last_gain_ = 0;
  int patience_ = kPatienceWithKnownMarginalDelays;
  Seconds max_total_time_ = kNever;
};

}  // namespace rollway
