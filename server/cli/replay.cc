#include "server/replay/replay.h"

#include <algorithm>
#include <cstdio>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "core/base/error_prefix.h"
#include "core/base/status.h"
#include "core/formats/results.h"
#include "core/formats/values.h"
#include "forecast_adapters/factory.h"
#include "server/cli/commands.h"
#include "server/cli/feed_files.h"
#include "server/cli/log.h"
#include "server/cli/scenario_options.h"
#include "server/cli/state_source.h"
#include "server/console/report.h"
#include "server/engine/clock.h"
#include "server/replay/day_from_journal.h"
#include "simulator/simulator.h"
#include "simulator/tbb_executor.h"

namespace rollway {
namespace {

struct Arguments {
  ScenarioOptions scenario;
  std::string out;
  bool trips = false;
  std::string policy = "rolling";
  StateSource state;
  std::string from;
  std::string to;
};

// `iterations` receives what the results refer to.
RunResults ResultsOf(const ReplayResult& replay, std::vector<Iteration>& iterations) {
  const Day& day = replay.day;
  RunResults results{.vehicles = day.vehicles,
                     .arrivals = day.load.arrivals,
                     .exits = day.load.exits,
                     .unfinished = day.load.unfinished,
                     .flows = &day.load.flows,
                     .end = day.load.end,
                     .stages = replay.stages,
                     .unroutable = day.unroutable,
                     .intrazonal = day.intrazonal,
                     .overflow_moves = day.load.overflow_moves,
                     .link_traversals = day.load.link_traversals};
  for (const Stage& stage : replay.stages) {
    iterations.insert(iterations.end(), stage.progress.begin(), stage.progress.end());
    results.gap.ue = std::max(results.gap.ue, stage.gap.ue);
    results.gap.so = std::max(results.gap.so, stage.gap.so);
    results.gap.sampled |= stage.gap.sampled;
    results.link_traversals += stage.link_traversals;
    results.load_seconds += stage.load_seconds;
    results.route_seconds += stage.route_seconds;
  }
  results.iterations = iterations;
  return results;
}

std::string StartOf(const Scenario& scenario) {
  return absl::FormatTime(scenario.calendar.start, scenario.calendar.zone);
}

absl::StatusOr<std::optional<Seconds>> ReadMoment(const std::string& flag, const std::string& text,
                                                  const Calendar& calendar) {
  if (text.empty()) return std::nullopt;
  ASSIGN_OR_RETURN(const absl::Time time, Prefixed(flag + " ", ParseTime(text, calendar.zone)));
  return calendar.ToSeconds(time);
}

absl::StatusOr<std::optional<RecordedDay>> ReadRecordedDay(const Arguments& arguments,
                                                           const Scenario& scenario) {
  ASSIGN_OR_RETURN(const std::optional<StoredState> state, arguments.state.Read());
  if (!state) {
    if (arguments.from.empty() && arguments.to.empty()) return std::nullopt;
    return absl::InvalidArgumentError("--from and --to need --state");
  }
  ASSIGN_OR_RETURN(const auto from, ReadMoment("--from", arguments.from, scenario.calendar));
  ASSIGN_OR_RETURN(const auto to, ReadMoment("--to", arguments.to, scenario.calendar));
  ASSIGN_OR_RETURN(RecordedDay day, RecordedDayOf(*state, scenario, from, to));
  LogInfo("replaying what was recorded from " + StartOf(day.recorded));
  return day;
}

absl::Status Run(const Arguments& arguments) {
  const Seconds began = Stopwatch();
  ASSIGN_OR_RETURN(const Scenario given, ReadWithFeedFiles(arguments.scenario));
  ASSIGN_OR_RETURN(std::optional<RecordedDay> day, ReadRecordedDay(arguments, given));
  const Scenario& scenario = day ? day->usual : given;
  ASSIGN_OR_RETURN(const std::unique_ptr<Forecaster> forecaster, MakeForecaster(scenario));
  const Seconds read = Stopwatch();
  RETURN_IF_ERROR(PrepareResultFolder(arguments.out));

  const TbbExecutor executor(arguments.scenario.threads);
  const Router router(*scenario.network, executor);
  Simulator simulator(router, executor, {.br = scenario.br, .seed = scenario.seed});
  const SolverTools tools{router, simulator, executor, Stopwatch};
  const HabitualPaths habits = LearnHabitualPaths(scenario, tools);
  if (day) RETURN_IF_ERROR(CorrectDemand(*day, tools, habits));
  const ReplayOptions options{.policy = arguments.policy == "fixed"      ? Policy::kFixed
                                        : arguments.policy == "reactive" ? Policy::kReactive
                                                                         : Policy::kRolling,
                              .forecaster = forecaster.get(),
                              .record_exits = arguments.trips,
                              .record_flows = true,
                              .day = day ? &day->recorded : nullptr,
                              .recorded = day ? &*day : nullptr};
  ASSIGN_OR_RETURN(const ReplayResult replay, Replay(scenario, tools, habits, options));

  std::vector<Iteration> iterations;
  RunResults results = ResultsOf(replay, iterations);
  results.read_seconds = read - began;
  results.total_seconds = [began] { return Stopwatch() - began; };
  results.labels = {{"policy", arguments.policy}};
  if (day) results.labels.emplace_back("start", StartOf(scenario));
  RETURN_IF_ERROR(WriteResults(arguments.out, *scenario.network, results, arguments.trips,
                               console::Report(day ? day->recorded : scenario, results)));
  std::fputs(DescribeResults(results).c_str(), stdout);
  return absl::OkStatus();
}

}  // namespace

Command ReplayCommand() {
  const auto arguments = std::make_shared<Arguments>();
  return {
      .name = "replay",
      .help = "Guide a simulated day, learning of its counts and incidents only as they happen",
      .options = arguments->scenario.With(arguments->state.With(
          "Take the day's counts, readings and incidents from this state folder of a daemon",
          {
              OutOption("The folder for the results", arguments->out),
              {.name = "--trips", .help = "Also write trips.csv", .variable = &arguments->trips},
              {.name = "--policy",
               .help = "rolling: the rolling horizon; fixed: one plan for the usual day; reactive: "
                       "the currently fastest path",
               .variable = &arguments->policy,
               .value_name = "P",
               .choices = {"rolling", "fixed", "reactive"}},
              {.name = "--from",
               .help = "With --state, where to begin; by default 24 hours before the end",
               .variable = &arguments->from,
               .value_name = "TIME"},
              {.name = "--to",
               .help = "With --state, where to end; by default with the last count or reading",
               .variable = &arguments->to,
               .value_name = "TIME"},
          })),
      .run = [arguments] { return Run(*arguments); }};
}

}  // namespace rollway
