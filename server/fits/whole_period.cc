#include "server/fits/whole_period.h"

#include <spdlog/spdlog.h>

#include <algorithm>
#include <string>
#include <utility>

#include "absl/strings/str_format.h"
#include "core/assignment/day_habits.h"
#include "core/learning/quarter.h"
#include "simulator/simulator.h"

namespace rollway {
namespace {

void LogIteration(const Iteration& iteration) {
  const Gap& gap = iteration.gap;
  const std::string ue_gap =
      gap.ue ? absl::StrFormat("UE gap %.2f%%%s, ", 100 * *gap.ue, gap.sampled ? " (sampled)" : "")
             : "";
  spdlog::info(absl::StrFormat("iteration %d: %s%.1f vehicle-hours, %d vehicles moved",
                               iteration.number, ue_gap, iteration.total_time / kHour,
                               iteration.moved));
}

void LogStart(const Scenario& scenario, const std::vector<Vehicle>& vehicles) {
  spdlog::info(absl::StrFormat("%s: %d vehicles on %d links", scenario.name, vehicles.size(),
                               scenario.network->links().size()));
  if (scenario.demand.empty()) spdlog::warn("there is no demand to assign; see demand.path");
  if (std::ranges::find(vehicles, UserClass::kPs, &Vehicle::user_class) != vehicles.end()) {
    spdlog::info("finding the paths of PS drivers");
  }
}

}  // namespace

WholePeriod SolveWholePeriod(const Scenario& scenario, const Executor& executor,
                             const WholePeriodOptions& options) {
  const Network& network = *scenario.network;
  Departures departures = MakeVehicles(network, scenario.demand, scenario.shares, scenario.seed);
  if (options.log) LogStart(scenario, departures.vehicles);
  const Router router(network, executor);
  Simulator simulator(router, executor, {.br = scenario.br, .seed = scenario.seed});
  const SolverTools tools{router, simulator, executor, options.stopwatch};
  DayHabits habits(network, scenario.known_paths, scenario.seed);
  habits.Learn(tools, departures.vehicles, scenario.solver);
  const TrafficState empty;
  const SupplyOverlay incidents(network, scenario.incidents);
  Problem problem{.start = &empty,
                  .vehicles = std::move(departures.vehicles),
                  .paths = habits.paths(),
                  .incidents = &incidents,
                  .settings = scenario.solver,
                  .seed = scenario.seed,
                  .record_exits = options.record_exits,
                  .record_delays = false,
                  .flow_interval = options.flow_interval};
  if (options.log) problem.on_iteration = LogIteration;
  return {Solve(tools, std::move(problem)).value(), departures.intrazonal};
}

Solution RunTwinForFit(const Scenario& scenario, const Executor& executor) {
  return SolveWholePeriod(scenario, executor, {.flow_interval = kQuarter});
}

}  // namespace rollway
