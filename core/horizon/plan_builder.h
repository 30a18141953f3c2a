#pragma once

#include <span>

#include "core/assignment/solver.h"
#include "core/assignment/traffic_state.h"
#include "core/demand/demand.h"
#include "core/guidance/plan.h"
#include "core/horizon/learned_correction.h"
#include "core/horizon/twin_run.h"

namespace rollway {

// Fills in `plan`, whose times and shares are set, from the solution of a problem that began with
// `start`. `forecast` is in order of origin and destination. The plan owns all that it refers to.
Plan BuildPlan(const SolverTools& tools, Plan plan, const TrafficState& start,
               std::span<const DemandRow> forecast, Solution solution);

// Replaces a built plan's delays, current times and link states by the twin's run `with` the known
// changes, as corrected.
void SetPrediction(const SolverTools& tools, const LearnedCorrection& correction,
                   const TwinRun& with, Plan& plan);

}  // namespace rollway
