#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <vector>

#include "core/assignment/habitual_paths.h"
#include "core/assignment/solver.h"
#include "core/base/calendar.h"
#include "core/horizon/departures.h"
#include "core/horizon/situation.h"
#include "core/network/supply_change.h"
#include "core/what_if/outcome.h"

namespace rollway {

// One response to the present traffic.
struct Course {
  std::vector<SupplyChange> incidents;  // All that hold under this response.
  bool guided = true;
};

struct TrialSettings {
  Calendar calendar;
  uint64_t seed = 1;
  SolverSettings solver;
  Seconds start = 0;  // Within the stage's plan.
  Seconds end = 0;    // Later departures are left out.
};

// Simulates responses on the same vehicles, with the same random numbers and the same stopping
// rule, so that equal responses have equal outcomes. Immutable, so any thread may use it.
class Trial {
 public:
  using Cancelled = std::function<bool()>;

  // Simulates the stage up to the start, under the `present` incidents. `later` holds the
  // departures from its plan's end on. `habits` must outlive it. Nothing if cancelled.
  static std::optional<Trial> Prepare(const SolverTools& tools, const Situation& situation,
                                      const HabitualPaths& habits, const SupplyOverlay& present,
                                      const UnnamedDemand& later, const TrialSettings& settings,
                                      const Cancelled& cancelled);

  size_t vehicles() const { return vehicles_.size(); }

  // Nothing if cancelled.
  std::optional<Outcome> Run(const SolverTools& tools, const Course& course,
                             const Cancelled& cancelled) const;

 private:
  Trial(const Situation& situation, const HabitualPaths& habits, const TrialSettings& settings)
      : habits_(&habits),
        settings_(settings),
        plan_(situation.plan),
        paths_(situation.paths),
        calibration_(situation.calibration),
        suspected_(situation.suspected) {}

  bool CatchUp(const SolverTools& tools, const Situation& situation, const SupplyOverlay& present,
               const Cancelled& cancelled);
  void AddLater(const SolverTools& tools, const SupplyOverlay& present, const UnnamedDemand& later,
                const Cancelled& cancelled);
  void LeaveUnguided(std::vector<Vehicle>& vehicles) const;

  const HabitualPaths* habits_;
  TrialSettings settings_;
  std::shared_ptr<const Plan> plan_;
  TrafficState state_;
  std::vector<Vehicle> vehicles_;  // As in a Problem.
  PathOwners paths_;
  Calibration calibration_;
  std::vector<SupplyChange> suspected_;
};

}  // namespace rollway
