#pragma once

#include "absl/functional/function_ref.h"
#include "core/assignment/solver.h"
#include "core/calibration/first_guess.h"
#include "core/formats/scenario.h"

namespace rollway {

// The first guess for a day from the demand of `ordinary`, on its equilibrium paths and scaled to
// the counts. `run_twin` solves a scenario.
FirstGuess GuessFromGivenDemand(Scenario ordinary, const RoadFit& roads, const MeasuredDay& day,
                                const DailyProfile& profile, const CandidatePaths& candidates,
                                absl::FunctionRef<Solution(const Scenario&)> run_twin);

}  // namespace rollway
