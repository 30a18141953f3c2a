#include "server/replay/replay.h"

#include <algorithm>
#include <cmath>
#include <iterator>
#include <map>
#include <memory>
#include <set>
#include <utility>

#include "core/base/status.h"
#include "core/guidance/assigner.h"
#include "core/horizon/plan_builder.h"
#include "forecast_adapters/factory.h"
#include "server/engine/engine.h"
#include "server/replay/simulated_feeds.h"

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

// The simulated gateways report their vehicles once in a roll period.
Scenario WithoutRefreshes(Scenario scenario) {
  scenario.horizon.refreshes = false;
  return scenario;
}

// The engine, on a manual clock.
class RollingCentre final : public ControlCentre {
 public:
  RollingCentre(const Scenario& scenario, const SolverTools& tools, const HabitualPaths& habits,
                Forecaster& forecaster, std::vector<Stage>& stages)
      : scenario_(WithoutRefreshes(WithoutIncidents(scenario))),
        engine_({scenario_, tools.router, tools.executor, tools.loader, forecaster, clock_, &habits,
                 /*empty_at=*/0}),
        stages_(stages) {}

  absl::Status Start() { return engine_.Start(); }

  // From now on it hears each of the day's readings as its period ends. `day` must outlive it.
  void Hear(const RecordedDay& day, bool with_late) {
    unheard_ = day.readings;
    unheard_signals_ = day.signal_reports;
    with_late_ = with_late;
    hears_counts_ = day.readings.empty() || !day.counts.empty();
  }

  std::shared_ptr<const Guidance> guidance() const { return engine_.guidance(); }

  absl::Status AdvanceTo(Seconds time) override {
    for (; !unheard_.empty() && unheard_[0].end <= time; unheard_ = unheard_.subspan(1)) {
      RETURN_IF_ERROR(MoveClockTo(unheard_[0].end));
      RETURN_IF_ERROR(HearSignals());
      // One that no longer fits its link is rejected, as the daemon would now reject it.
      RETURN_IF_ERROR(engine_.ReportDetectors(unheard_[0].timely).status());
      if (with_late_) RETURN_IF_ERROR(engine_.ReportDetectors(unheard_[0].late).status());
    }
    RETURN_IF_ERROR(MoveClockTo(time));
    return HearSignals();
  }

  absl::Status ReportCounts(const CountReport& report) override {
    return hears_counts_ ? AllTaken(engine_.ReportCounts(report)) : absl::OkStatus();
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
  absl::Status HearSignals() {
    for (; !unheard_signals_.empty() && unheard_signals_[0].at <= clock_.Now();
         unheard_signals_ = unheard_signals_.subspan(1)) {
      std::vector<SupplyChange> reports = unheard_signals_[0].reports;
      // Those that are long over would only crowd out the others.
      std::erase_if(reports, [&](const SupplyChange& each) { return each.end < -kHour; });
      RETURN_IF_ERROR(engine_.ReportSignals(reports).status());
    }
    return absl::OkStatus();
  }

  absl::Status MoveClockTo(Seconds time) {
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

  const Scenario scenario_;
  ManualClock clock_;
  Engine engine_;
  std::vector<Stage>& stages_;
  uint64_t revision_ = 0;
  std::span<const RecordedReadings> unheard_;
  std::span<const RecordedSignals> unheard_signals_;
  bool with_late_ = false;
  bool hears_counts_ = true;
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

// What `plan` expects to depart from `start` to `end`, which is the end of a roll period or sooner.
void AddExpected(const Plan& plan, Seconds start, Seconds end, std::vector<DemandRow>& rows) {
  const uint32_t period = plan.PeriodAt(start);
  if (period >= plan.periods()) return;
  const Seconds boundary = std::floor(start / plan.roll) * plan.roll;
  const double share = (end - start) / (boundary + plan.roll - std::max(boundary, plan.start));
  for (size_t key = 0; key < plan.forecast_keys.size(); ++key) {
    const auto& [origin, destination, user_class] = plan.forecast_keys[key];
    const double vehicles = share * plan.forecast[(key * plan.periods()) + period];
    if (vehicles > 0) rows.push_back({origin, destination, vehicles, start, end, user_class});
  }
}

}  // namespace

absl::Status CorrectDemand(RecordedDay& day, const SolverTools& tools,
                           const HabitualPaths& habits) {
  if (day.readings.empty() || std::ranges::any_of(day.counts, &CountReport::complete)) {
    return absl::OkStatus();
  }
  ASSIGN_OR_RETURN(const std::unique_ptr<Forecaster> forecaster, MakeForecaster(day.usual));
  std::vector<Stage> stages;
  RollingCentre centre(day.usual, tools, habits, *forecaster, stages);
  centre.Hear(day, /*with_late=*/true);
  RETURN_IF_ERROR(centre.Start());
  SimulatedFeeds incidents(day.recorded, {});
  std::set<std::pair<ZoneId, ZoneId>> counted;
  std::multimap<Seconds, const CountReport*> unsent;
  for (const CountReport& report : day.counts) {
    for (const DemandRow& count : report.counts) counted.emplace(count.origin, count.destination);
    unsent.emplace(std::ranges::max(report.counts, {}, &DemandRow::end).end, &report);
  }

  std::vector<DemandRow> rows;
  const Seconds roll = day.usual.horizon.roll;
  for (int64_t stage = 0; static_cast<double>(stage) * roll < day.length; ++stage) {
    const Seconds start = static_cast<double>(stage) * roll;
    RETURN_IF_ERROR(centre.AdvanceTo(start));
    if (const Plan* plan = centre.guidance()->PlanAt(start)) {
      AddExpected(*plan, start, std::min(start + roll, day.length), rows);
    }
    for (; !unsent.empty() && unsent.begin()->first <= start; unsent.erase(unsent.begin())) {
      RETURN_IF_ERROR(centre.ReportCounts(*unsent.begin()->second));
    }
    RETURN_IF_ERROR(incidents.SendIncidents(start, centre));
  }
  const auto is_counted = [&](const DemandRow& row) {
    return counted.contains({row.origin, row.destination});
  };
  std::erase_if(rows, is_counted);
  std::ranges::copy_if(day.recorded.demand, std::back_inserter(rows), is_counted);
  std::ranges::stable_sort(
      rows, {}, [](const DemandRow& row) { return std::pair(row.origin, row.destination); });
  day.recorded.demand = std::move(rows);
  return absl::OkStatus();
}

absl::StatusOr<ReplayResult> Replay(const Scenario& scenario, const SolverTools& tools,
                                    const HabitualPaths& habits, const ReplayOptions& options) {
  ReplayResult result;
  SimulatedTraffic traffic(
      options.day != nullptr ? *options.day : scenario, tools, habits,
      {.record_exits = options.record_exits, .record_flows = options.record_flows},
      options.recorded != nullptr ? options.recorded->signals : SignalOverlay());
  std::unique_ptr<ControlCentre> centre;
  if (options.policy == Policy::kFixed) {
    centre = std::make_unique<FixedCentre>(scenario, tools, habits, result.stages);
  } else if (options.policy == Policy::kReactive) {
    centre = std::make_unique<ReactiveCentre>(tools.router, traffic);
  } else {
    auto rolling = std::make_unique<RollingCentre>(scenario, tools, habits, *options.forecaster,
                                                   result.stages);
    if (options.recorded != nullptr) rolling->Hear(*options.recorded, /*with_late=*/false);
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
