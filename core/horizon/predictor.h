#pragma once

#include <functional>
#include <optional>
#include <span>
#include <vector>

#include "core/assignment/habitual_paths.h"
#include "core/assignment/solver.h"
#include "core/base/calendar.h"
#include "core/guidance/plan.h"
#include "core/horizon/learned_correction.h"
#include "core/horizon/live_readings.h"
#include "core/horizon/settings.h"
#include "core/horizon/twin.h"
#include "core/learning/learned_model.h"
#include "core/tracking/tracker.h"

namespace rollway {

// Makes each stage's prediction where there is a learned model:
//
//   what is learned + the twin with the known changes - the twin without them
//
// The known changes are incidents, guidance and announced departures. While there are any, it
// keeps a second twin that has never had them. One call at a time.
class Predictor {
 public:
  // One stage. All of it must outlive the call that it is passed to.
  struct Stage {
    Seconds now = 0;
    Seconds start = 0;
    Seconds end = 0;
    const SupplyOverlay& incidents;
    const HabitualPaths& habits;
    const Tracker& tracker;
    const std::function<bool()>& cancelled;
  };

  // `tools` and `model` must outlive it.
  Predictor(const SolverTools& tools, const LearnedModel& model, const Calendar& calendar,
            const HorizonSettings& horizon)
      : tools_(tools), model_(model), calendar_(calendar), horizon_(horizon) {}

  UsualLinkTraffic Usual(const UsualDay* twin, Seconds now) const {
    return {tools_.router.network(), twin, model_, calendar_, now};
  }
  // How far a stage's prediction reaches.
  Seconds Reach(const Stage& stage) const;

  // Call it first in each stage, before `twin` runs. `departures` are those of that run, had none
  // been announced. `trips_changed` says whether any, then or later, are guided or announced. False
  // if cancelled.
  bool CatchUp(const Stage& stage, const Twin& twin, std::span<const Vehicle> departures,
               bool trips_changed);
  // Call it once `twin` has run to `state`, since an incident may have been suspected meanwhile.
  void TakeSuspected(const Stage& stage, const Twin& twin, const TrafficState& state);
  // Whether those two found any known change.
  bool has_changes() const { return unchanged_twin_.has_value(); }

  // With changes: call it before the solve, with the unannounced departures from the stage's start
  // to its reach, and after `twin` has run. Nothing if cancelled.
  std::optional<LearnedCorrection> CorrectionWithChanges(const Stage& stage, const Twin& twin,
                                                         std::vector<Vehicle> departures);
  // With changes: puts the prediction in the plan that the solve made. `vehicles` are those of
  // `state`, and then the departures up to the reach. False if cancelled.
  bool PredictWithChanges(const Stage& stage, const LearnedCorrection& correction,
                          const TrafficState& state, std::span<const Vehicle> vehicles,
                          Plan& plan) const;
  // Without changes, the solve's own simulation is both runs of the twin. `plan` has its delays.
  void PredictWithoutChanges(const Stage& stage, LinkFlows flows, Plan& plan);

  void Save(SnapshotWriter& writer) const;
  void Restore(SnapshotReader& reader);

 private:
  void Unguide(const Stage& stage, std::vector<Vehicle>& departures, PathOwners& paths) const;
  std::optional<TwinRun> RunAhead(const Stage& stage, const TrafficState& state,
                                  std::span<const Vehicle> vehicles,
                                  const SupplyOverlay& incidents) const;
  TimeProfile ExtendDelays(const Stage& stage, const TimeProfile& delays, Seconds end) const;
  LearnedCorrection Learn(const Stage& stage, const PastRuns* past, TwinRun without);

  const SolverTools& tools_;
  const LearnedModel& model_;
  Calendar calendar_;
  HorizonSettings horizon_;
  const SupplyOverlay no_incidents_;
  LiveReadings live_;
  std::optional<Twin> unchanged_twin_;
  // Of the present stage.
  TrafficState unchanged_state_;
  TimeRanges ranges_;
};

}  // namespace rollway
