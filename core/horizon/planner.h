#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "absl/functional/function_ref.h"
#include "absl/status/statusor.h"
#include "core/assignment/habitual_paths.h"
#include "core/assignment/solver.h"
#include "core/base/calendar.h"
#include "core/guidance/plan.h"
#include "core/guidance/trip.h"
#include "core/horizon/expected_departures.h"
#include "core/horizon/forecaster.h"
#include "core/horizon/plan_history.h"
#include "core/horizon/settings.h"
#include "core/horizon/stage_record.h"
#include "core/horizon/stage_snapshot.h"
#include "core/horizon/twin.h"
#include "core/routing/prediction.h"
#include "core/tracking/tracker.h"

namespace rollway {

class LearnedModel;
class Predictor;

struct StageRequest {
  Seconds now = 0;
  Seconds start = 0;  // Not before `now`.
  Seconds end = 0;
  const SupplyOverlay* incidents = nullptr;  // Required.
  std::function<bool()> out_of_time;         // As in Problem.
  std::function<bool()> cancelled;
};

struct SolvedStage {
  std::shared_ptr<Plan> plan;  // It and the reroutes have no revision yet.
  std::vector<Reroute> reroutes;
  Stage stage;  // But for its cause, its revision and the times on the clock.
  std::vector<SolveAlarm> alarms;
  std::optional<ForecastError> forecast_error;
  std::shared_ptr<const StageSnapshot> snapshot;
  LinkFlows twin_flows;  // From the twin's settled state to the plan's start.
};

// Peeta and Mahmassani's rolling horizon, one stage at a time. Its
// plans depend only on the calls made. One call at a time.
class Planner {
 public:
  // All but `settings` must outlive it.
  Planner(const SolverTools& tools, Forecaster& forecaster, const HabitualPaths& habits,
          const PlannerSettings& settings);
  ~Planner();

  // Has its plans hold the prediction of a model, which must outlive it. Before any other call.
  void UseModel(const LearnedModel& model, const Calendar& calendar);

  // Once they cover another type of day. These and the former must outlive it.
  void SetHabitualPaths(const HabitualPaths& habits) { habits_ = &habits; }

  // Takes what gateways report.
  GuidedVehicles& guided_vehicles() { return twin_.guided_vehicles(); }
  // Takes what detectors and probes measure.
  Tracker& tracker() { return tracker_; }

  // Fails with Cancelled, or with ResourceExhausted if the forecast is impossibly large.
  absl::StatusOr<SolvedStage> Solve(StageRequest request);
  // The last solve's plan and reroutes went out at `now`.
  void Commit(const SolvedStage& solved, Seconds now);

  // Writes all that the next solve builds on. `save_plan` returns the name of a plan's part.
  void Save(SnapshotWriter& writer, absl::FunctionRef<std::string(const Plan&)> save_plan) const;
  // Before any other call. `plan_of` returns null for a plan that no longer fits.
  void Restore(SnapshotReader& reader,
               absl::FunctionRef<std::shared_ptr<const Plan>(const std::string&)> plan_of);

 private:
  struct KnownChanges;

  absl::StatusOr<ExpectedTraffic> Expect(const StageRequest& request, Seconds from,
                                         Forecast forecast);
  absl::StatusOr<TrafficState> Track(const StageRequest& request, ExpectedTraffic& traffic);
  absl::StatusOr<TrafficState> RunTwin(const StageRequest& request, ExpectedTraffic& traffic,
                                       TwinLog* log);
  Problem CarryOver(const TrafficState& state);
  void WarmStart(const StageRequest& request, ExpectedTraffic& traffic, Problem& problem) const;
  std::optional<Solution> Assign(const StageRequest& request, Problem problem) const;
  absl::Status LookAhead(const StageRequest& request, const ExpectedTraffic& traffic,
                         KnownChanges& changes);
  bool HasAnnounced(const StageRequest& request) const;
  absl::StatusOr<ExpectedTraffic> ExpectUnannounced(const StageRequest& request, Seconds from,
                                                    Seconds to);
  absl::Status CatchUp(const StageRequest& request, std::span<const Vehicle> departures,
                       std::span<const Vehicle> later);
  absl::StatusOr<ExpectedTraffic> ExpectLater(const StageRequest& request, const PlanHistory& plans,
                                              Forecast later);
  absl::Status PredictWithChanges(const StageRequest& request, const KnownChanges& changes,
                                  const StageSnapshot& snapshot, Plan& plan);
  absl::StatusOr<SolvedStage> Conclude(const StageRequest& request, const TrafficState& state,
                                       Forecast forecast, Solution solution,
                                       const KnownChanges& changes);
  UsualLinkTraffic Usual(Seconds now) const;
  // With their measured effects, and with the suspected ones.
  SupplyOverlay KnownIncidents(const StageRequest& request) const;
  Prediction Predict(const StageRequest& request, const Plan* plan) const;
  Costs KnownCosts(const StageRequest& request) const;

  const SolverTools& tools_;
  Forecaster& forecaster_;
  const HabitualPaths* habits_;
  PlannerSettings settings_;
  Twin twin_;
  Tracker tracker_;
  std::unique_ptr<Predictor> predictor_;  // Null without a model.
  PlanHistory history_;
  std::vector<MeasuredIncident> measured_incidents_;  // Those that the present stage goes by.
  SupplyOverlay solved_incidents_;                    // Those of the last solve.
  SupplyOverlay reported_incidents_;  // The same without the suspected, as answers have them.
  SupplyOverlay planned_incidents_;   // Those of the latest plan.
};

}  // namespace rollway
