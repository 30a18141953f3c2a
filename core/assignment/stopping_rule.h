#pragma once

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

  // Returns whether `latest` replaces `best`, the best of the iterations before it.
  bool Improves(const Iteration& latest, const Iteration& best);

  // Whether SO drivers, who first go to equilibrium, are near enough to it to use marginal times.
  bool ReadyForMarginalDelays(int iteration, double experienced_gap) const;
  // Notes that switch. No later best iterate may exceed the equilibrium's `total_time`.
  void BeginMarginalDelays(int iteration, Seconds total_time);
  // Nobody was moved, so another simulation would be the same.
  void NoteStandstill() { patience_ = 0; }

  bool TotalTimeStalled(int iteration) const { return iteration - last_gain_ >= patience_; }

 private:
  // Total time has stalled when this many iterations have not cut it by much. The first marginal
  // delays overshoot, so a solve that has to find them needs more patience.
  static constexpr int kPatienceWithKnownMarginalDelays = 1;
  static constexpr int kPatienceWithNewMarginalDelays = 15;

  bool Better(const Iteration& latest, const Iteration& best) const;

  SolverSettings settings_;
  int last_gain_ = 0;
  int patience_ = kPatienceWithKnownMarginalDelays;
  Seconds max_total_time_ = kNever;
};

}  // namespace rollway
