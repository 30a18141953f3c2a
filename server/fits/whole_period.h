#pragma once

#include <cstdint>
#include <functional>

#include "core/assignment/solver.h"
#include "core/base/executor.h"
#include "core/base/units.h"
#include "core/formats/scenario.h"

namespace rollway {

struct WholePeriodOptions {
  Seconds flow_interval = 0;  // Of `load.flows`; 0 records none.
  bool record_exits = false;
  bool log = false;                    // Whether to log the progress.
  std::function<Seconds()> stopwatch;  // As in SolverTools.
};

struct WholePeriod : Solution {
  uint64_t intrazonal = 0;  // Trips that stay in one zone, and so make no vehicle.
};

// One solve of the scenario's `demand`, with its `known_paths` and `incidents`, from an empty
// network until it is empty again. `load.delays` is empty where no vehicle chooses its path.
WholePeriod SolveWholePeriod(const Scenario& scenario, const Executor& executor,
                             const WholePeriodOptions& options);

// As CalibrationTools::run_twin.
Solution RunTwinForFit(const Scenario& scenario, const Executor& executor);

}  // namespace rollway
