#pragma once

#include "core/assignment/path_swapping.h"
#include "core/assignment/settings.h"
#include "core/base/units.h"

namespace rollway {

// How many vehicles each iteration of one solve moves.
class StepSize {
 public:
  // A `warm` solve starts near its answer, and so with small steps.
  StepSize(SolverMethod method, bool warm) : method_(method), warm_(warm) {}

  // On experienced times. Iterations count from 1.
  MoveRule OnExperiencedTimes(int iteration) const;

  // On marginal times. Call it once for each such iteration, with the total time that it found.
  MoveRule OnMarginalTimes(int iteration, Seconds total_time);

 private:
  SolverMethod method_;
  bool warm_;
  double so_share_ = 0;
  Seconds last_total_ = kNever;
};

}  // namespace rollway
