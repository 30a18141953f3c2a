#include "server/replay/replay.h"

#include <algorithm>
#include <memory>
#include <utility>

#include "core/base/status.h"
#include "core/guidance/assigner.h"
#include "core/horizon/plan_builder.h"
#include "server/engine/engine.h"

namespace rollway {
namespace {

absl::Status AllTaken(const absl::StatusOr<std::vector<Rejection>>& rejections) {
  if (!rejections.ok() || rejections->empty()) return rejections.status();
  return absl::InternalError(rejections->front().reason);
}

Scenario WithoutIncidents(Scenario scenario) {
  scenario.incidents.clear();
  return scenario;
}

// The engine, on a manual clock.
class RollingCentre final : public ControlCentre {
 public:
  RollingCentre(const Scenario& scenario, const SolverTools& tools, const HabitualPaths& habits,
                Forecaster& forecaster, std::vector<Stage>& stages)
      : scenario_(WithoutIncidents(scenario)),
        engine_({scenario_, tools.router, tools.executor, tools.loader, forecaster, clock_, &habits,
                 /*empty_at=*/0}),
        stages_(stages) {}

  absl::Status Start() { return engine_.Start(); }

  absl::Status AdvanceTo(Seconds time) override {
    // Twice, in case the sum of the time and the difference falls short by a rounding.
    RETURN_IF_ERROR(engine_.AdvanceClock(std::max(0.0, time - clock_.Now())).status());
    RETURN_IF_ERROR(engine_.AdvanceClock(std::max(0.0, time - clock_.Now())).status());
    for (const Alarm& alarm : engine_.Status().alarms) {
      if (alarm.kind == "solve_failed") return absl::InternalError(alarm.message);
    }
    if (!stages_.empty() && engine_.guidance()->revision == stages_.back().revision) {
      return absl::OkStatus();
    }
    for (const Stage& stage : engine_.Stages()) {
      if (stages_.empty() || stage.revision > stages_.back().revision) stages_.push_back(stage);
    }
    return absl::OkStatus();
  }

  absl::Status ReportCounts(const CountReport& report) override {
    return AllTaken(engine_.ReportCounts(report));
  }
  absl::Status ReportIncident(const SupplyChange& incident) override {
    return engine_.ReportIncident(incident).status();
  }
  absl::StatusOr<Assignments> Assign(std::span<const Trip> trips) override {
    return engine_.Assign(trips);
  }
  // A vehicle that has waited hours at its origin may have outlived its id.
  absl::Status UpdateVehicles(std::span<const VehicleUpdate> updates) override {
    return engine_.UpdateVehicles(updates).status();
  }
  absl::StatusOr<std::vector<Reroute>> TakeReroutes() override {
    const uint64_t after = std::exchange(revision_, engine_.guidance()->revision);
    return engine_.Reroutes(after, revision_);
  }

 private:
  const Scenario scenario_;
  ManualClock clock_;
  Engine engine_;
  std::vector<Stage>& stages_;
  uint64_t revision_ = 0;
};

// One solve of the usual day.
class FixedCentre final : public ControlCentre {
 public:
  FixedCentre(const Scenario& scenario, const SolverTools& tools, const HabitualPaths& habits,
              std::vector<Stage>& stages)
      : assigner_(tools.router, {.seed = scenario.seed}) {
    const Seconds began = Stopwatch();
    const TrafficState empty;
    const SupplyOverlay none;
    Problem problem{
        .start = &empty,
        .vehicles = MakeVehicles(*scenario.network, scenario.demand, scenario.shares, scenario.seed)
                        .vehicles,
        .paths = habits.paths(),
        .incidents = &none,
        .settings = scenario.solver,
        .seed = scenario.seed};
    habits.ApplyToUsual(problem.vehicles);
    Solution solution = *Solve(tools, std::move(problem));
    stages.push_back(Summarize(solution));

    Plan frame{.stage = 1,
               .interval = scenario.horizon.interval,
               .roll = scenario.horizon.roll,
               .shares = scenario.shares};
    std::vector<DemandRow> rows = scenario.demand;
    for (const DemandRow& row : rows) frame.end = std::max(frame.end, row.end);
    std::ranges::stable_sort(rows, {},
                             [](const DemandRow& r) { return std::pair(r.origin, r.destination); });
    assigner_.Publish(std::make_shared<Guidance>(
        Guidance{.revision = 1,
                 .plans = {std::make_shared<Plan>(
                     BuildPlan(tools, std::move(frame), empty, rows, std::move(solution)))}}));
    stages.back().number = 1;
    stages.back().solve_seconds = Stopwatch() - began;
  }

  absl::StatusOr<Assignments> Assign(std::span<const Trip> trips) override {
    return assigner_.Assign(trips, trips.front().depart);
  }

 private:
  Assigner assigner_;
};

// The fastest path on the current travel times, round the closures that have been reported.
class ReactiveCentre final : public ControlCentre {
 public:
  ReactiveCentre(const Router& router, const SimulatedTraffic& traffic)
      : network_(router.network()), traffic_(traffic), search_(router) {}

  absl::Status ReportIncident(const SupplyChange& incident) override {
    std::erase_if(incidents_, [&](const SupplyChange& held) { return held.id == incident.id; });
    incidents_.push_back(incident);
    overlay_ = SupplyOverlay(network_, incidents_);
    return absl::OkStatus();
  }

  absl::StatusOr<Assignments> Assign(std::span<const Trip> trips) override {
    const CurrentTimes& current = traffic_.state().current;
    const Costs costs{.current = current.link.empty() ? nullptr : &current,
                      .incidents = &overlay_,
                      .closures_as_now = true};
    Assignments answers;
    for (const Trip& trip : trips) {
      const Query query{.from_node = trip.ends.origin_node,
                        .to_zone = trip.ends.destination,
                        .time = trip.depart};
      if (const std::optional<Route> route = search_.Best(query, costs)) {
        answers.assignments.emplace_back(Assignment{
            {route->links.begin(), route->links.end()}, Basis::kUnforecast, route->travel_time});
      } else {
        answers.assignments.emplace_back(absl::NotFoundError("no way is open"));
      }
    }
    return answers;
  }

 private:
  const Network& network_;
  const SimulatedTraffic& traffic_;
  PathSearch search_;
  std::vector<SupplyChange> incidents_;
  SupplyOverlay overlay_;
};

}  // namespace

absl::StatusOr<ReplayResult> Replay(const Scenario& scenario, const SolverTools& tools,
                                    const HabitualPaths& habits, const ReplayOptions& options) {
  ReplayResult result;
  SimulatedTraffic traffic(
      options.day != nullptr ? *options.day : scenario, tools, habits,
      {.record_exits = options.record_exits, .record_flows = options.record_flows});
  std::unique_ptr<ControlCentre> centre;
  if (options.policy == Policy::kFixed) {
    centre = std::make_unique<FixedCentre>(scenario, tools, habits, result.stages);
  } else if (options.policy == Policy::kReactive) {
    centre = std::make_unique<ReactiveCentre>(tools.router, traffic);
  } else {
    auto rolling = std::make_unique<RollingCentre>(scenario, tools, habits, *options.forecaster,
                                                   result.stages);
    RETURN_IF_ERROR(rolling->Start());
    centre = std::move(rolling);
  }
  do {
    RETURN_IF_ERROR(traffic.Step(*centre));
  } while (!traffic.done() && traffic.state().time < options.until);
  result.day = std::move(traffic).Finish();
  return result;
}

}  // namespace rollway
