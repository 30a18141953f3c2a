#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <vector>

#include "core/assignment/habitual_paths.h"
#include "core/assignment/solver.h"
#include "core/horizon/departures.h"
#include "core/horizon/stage_snapshot.h"
#include "core/network/supply_change.h"
#include "core/what_if/response_outcome.h"

namespace rollway {

// One response to the present traffic.
struct ResponsePlan {
  std::vector<SupplyChange> incidents;  // All that hold under this response.
  bool guided = true;
};

struct ResponseSettings {
  uint64_t seed = 1;
  SolverSettings solver;
  Seconds start = 0;      // Within the stage's plan.
  Seconds end = 0;        // Later departures are left out.
  SignalOverlay signals;  // What signal systems have reported, which holds under every response.
};

// Simulates responses on the same vehicles, with the same random numbers and the same stopping
// rule, so that equal responses have equal outcomes. Immutable, so any thread may use it.
class ResponseSimulator {
 public:
  using Cancelled = std::function<bool()>;

  // Simulates the stage up to the start, under the `present` incidents. `later` holds the
  // departures from its plan's end on. `habits` must outlive it. Nothing if cancelled.
  static std::optional<ResponseSimulator> Prepare(
      const SolverTools& tools, const StageSnapshot& snapshot, const HabitualPaths& habits,
      const SupplyOverlay& present, const UnnamedDemand& later, const ResponseSettings& settings,
      const Cancelled& cancelled);

  size_t vehicles() const { return vehicles_.size(); }

  // Nothing if cancelled.
  std::optional<Outcome> Run(const SolverTools& tools, const ResponsePlan& response,
                             const Cancelled& cancelled) const;

 private:
  ResponseSimulator(const StageSnapshot& snapshot, const HabitualPaths& habits,
                    const ResponseSettings& settings)
      : habits_(&habits),
        settings_(settings),
        plan_(snapshot.plan),
        paths_(snapshot.paths),
        calibration_(snapshot.calibration),
        suspected_(snapshot.suspected) {}

  bool CatchUp(const SolverTools& tools, const StageSnapshot& snapshot,
               const SupplyOverlay& present, const Cancelled& cancelled);
  void AddLater(const SolverTools& tools, const SupplyOverlay& present, const UnnamedDemand& later,
                const Cancelled& cancelled);
  void CompareWithPrediction(const SolverTools& tools, const SupplyOverlay& present,
                             const Cancelled& cancelled);
  void AddOffsets(TimeProfile& delays) const;
  void LeaveUnguided(std::vector<Vehicle>& vehicles) const;

  const HabitualPaths* habits_;
  ResponseSettings settings_;
  std::shared_ptr<const Plan> plan_;
  TrafficState state_;
  std::vector<Vehicle> vehicles_;  // As in a Problem.
  PathOwners paths_;
  Calibration calibration_;
  std::vector<SupplyChange> suspected_;
  // With a learned model: the twin's delays with no response, which the plan's take the place of.
  std::optional<TimeProfile> without_response_;
};

}  // namespace rollway
