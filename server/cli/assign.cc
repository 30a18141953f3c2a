#include <chrono>
#include <iostream>
#include <memory>
#include <string>

#include "absl/strings/str_cat.h"
#include "core/base/status.h"
#include "core/formats/results.h"
#include "server/cli/commands.h"
#include "server/cli/feed_files.h"
#include "server/cli/log.h"
#include "server/cli/scenario_options.h"
#include "server/console/report.h"
#include "server/fits/whole_period.h"
#include "simulator/tbb_executor.h"

namespace rollway {
namespace {

struct AssignOptions {
  ScenarioOptions scenario;
  std::string out;
  bool trips = false;
};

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

  const TbbExecutor executor(options.scenario.threads);
  const WholePeriod solution = SolveWholePeriod(scenario, executor,
                                                {.flow_interval = scenario.horizon.interval,
                                                 .record_exits = options.trips,
                                                 .log = true,
                                                 .stopwatch = stopwatch});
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
                           .intrazonal = solution.intrazonal,
                           .overflow_moves = solution.load.overflow_moves,
                           .link_traversals = solution.link_traversals,
                           .read_seconds = read_seconds,
                           .load_seconds = solution.load_seconds,
                           .route_seconds = solution.route_seconds,
                           .total_seconds = stopwatch,
                           .labels = {{"scenario", scenario.name}}};
  RETURN_IF_ERROR(WriteResults(options.out, *scenario.network, results, options.trips,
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
