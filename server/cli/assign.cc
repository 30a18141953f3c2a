#include <algorithm>
#include <chrono>
#include <iostream>
#include <memory>
#include <string>
#include <utility>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "core/assignment/habitual_paths.h"
#include "core/assignment/solver.h"
#include "core/base/status.h"
#include "core/formats/results.h"
#include "server/cli/commands.h"
#include "server/cli/feed_files.h"
#include "server/cli/log.h"
#include "server/cli/scenario_options.h"
#include "server/console/report.h"
#include "simulator/simulator.h"
#include "simulator/tbb_executor.h"

namespace rollway {
namespace {

struct AssignOptions {
  ScenarioOptions scenario;
  std::string out;
  bool trips = false;
};

void LogIteration(const Iteration& iteration) {
  const Gap& gap = iteration.gap;
  const std::string ue_gap =
      gap.ue ? absl::StrFormat("UE gap %.2f%%%s, ", 100 * *gap.ue, gap.sampled ? " (sampled)" : "")
             : "";
  LogInfo(absl::StrFormat("iteration %d: %s%.1f vehicle-hours, %d vehicles moved", iteration.number,
                          ue_gap, iteration.total_time / kHour, iteration.moved));
}

// One solve from an empty network until it is empty again.
Solution SolveWholePeriod(const Scenario& scenario, const SolverTools& tools,
                          std::vector<Vehicle> vehicles, bool record_exits) {
  if (std::ranges::count(vehicles, UserClass::kPs, &Vehicle::user_class) > 0) {
    LogInfo("finding the paths of PS drivers");
  }
  const HabitualPaths habits =
      HabitualPaths::Learn(tools, scenario.known_paths, vehicles, scenario.solver, scenario.seed)
          .value();
  habits.Apply(vehicles);
  const TrafficState empty;
  const SupplyOverlay incidents(*scenario.network, scenario.incidents);
  return Solve(tools, {.start = &empty,
                       .vehicles = std::move(vehicles),
                       .paths = habits.paths(),
                       .incidents = &incidents,
                       .settings = scenario.solver,
                       .seed = scenario.seed,
                       .record_exits = record_exits,
                       .flow_interval = scenario.horizon.interval,
                       .on_iteration = LogIteration})
      .value();
}

void WarnOfShortfalls(const Solution& solution) {
  if (solution.unroutable > 0) {
    LogWarning(absl::StrCat("trips without a path: ", solution.unroutable,
                            "; rollway check names their zones"));
  }
  if (!solution.load.unfinished.empty()) {
    LogWarning(absl::StrCat("vehicles that never arrive: ", solution.load.unfinished.size()));
  }
  if (!solution.converged) LogInfo("stopped at solver.max_iterations; the best iteration is kept");
}

absl::Status RunAssign(const AssignOptions& options) {
  const auto stopwatch = [began = std::chrono::steady_clock::now()] {
    return std::chrono::duration<Seconds>(std::chrono::steady_clock::now() - began).count();
  };
  ASSIGN_OR_RETURN(const Scenario scenario, ReadWithFeedFiles(options.scenario));
  const Seconds read_seconds = stopwatch();
  RETURN_IF_ERROR(PrepareResultFolder(options.out));

  const Network& network = *scenario.network;
  Departures departures = MakeVehicles(network, scenario.demand, scenario.shares, scenario.seed);
  LogInfo(absl::StrFormat("%s: %d vehicles on %d links", scenario.name, departures.vehicles.size(),
                          network.links().size()));
  if (scenario.demand.empty()) LogWarning("there is no demand to assign; see demand.path");
  const TbbExecutor executor(options.scenario.threads);
  const Router router(network, executor);
  Simulator simulator(router, executor, {.br = scenario.br, .seed = scenario.seed});
  const Solution solution = SolveWholePeriod(scenario, {router, simulator, executor, stopwatch},
                                             std::move(departures.vehicles), options.trips);
  WarnOfShortfalls(solution);

  const RunResults results{.vehicles = solution.vehicles,
                           .arrivals = solution.load.arrivals,
                           .exits = solution.load.exits,
                           .unfinished = solution.load.unfinished,
                           .flows = &solution.load.flows,
                           .end = solution.load.end,
                           .iterations = solution.iterations,
                           .gap = solution.gap,
                           .unroutable = solution.unroutable,
                           .intrazonal = departures.intrazonal,
                           .overflow_moves = solution.load.overflow_moves,
                           .link_traversals = solution.link_traversals,
                           .read_seconds = read_seconds,
                           .load_seconds = solution.load_seconds,
                           .route_seconds = solution.route_seconds,
                           .total_seconds = stopwatch,
                           .labels = {{"scenario", scenario.name}}};
  RETURN_IF_ERROR(WriteResults(options.out, network, results, options.trips,
                               console::Report(scenario, results)));
  std::cout << DescribeResults(results);
  return absl::OkStatus();
}

}  // namespace

Command AssignCommand() {
  const auto options = std::make_shared<AssignOptions>();
  return {
      .name = "assign",
      .help = "Solve the whole period at once, knowing all demand and incidents in advance",
      .options = options->scenario.With({OutOption("The folder for the results", options->out),
                                         {.name = "--trips",
                                          .help = "Also write trips.csv, a row for each vehicle",
                                          .variable = &options->trips}}),
      .run = [options] { return RunAssign(*options); }};
}

}  // namespace rollway
