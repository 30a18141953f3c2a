// speed_bench SCENARIO STEP... [key=value ...]
//
// Takes the steps in order, and prints a line of JSON for each:
//
//   solve:THREADS      one solve of the whole period, from a cold start
//   simulate:THREADS   the last solve's vehicles again, with link delays recorded for the solver
//   follow:THREADS     the same with every driver on a fixed path, recording only arrivals
//   route:THREADS      a free-flow path for every trip, with the preparation of the searches
//   sumo:FOLDER        writes the last solve's network, trips and paths for SUMO

#include <malloc.h>

#include <algorithm>
#include <chrono>
#include <ctime>
#include <fstream>
#include <iostream>
#include <memory>
#include <string>
#include <vector>

#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_split.h"
#include "core/assignment/choosing_vehicles.h"
#include "core/assignment/day_habits.h"
#include "core/assignment/solver.h"
#include "core/base/status.h"
#include "core/formats/scenario.h"
#include "simulator/simulator.h"
#include "simulator/tbb_executor.h"
#include "sumo_files.h"

namespace rollway {
namespace {

Seconds WallTime() {
  return std::chrono::duration<Seconds>(std::chrono::steady_clock::now().time_since_epoch())
      .count();
}

Seconds CpuTime() { return static_cast<double>(std::clock()) / CLOCKS_PER_SEC; }

// The time and the peak resident memory of the process from its making on.
class Meter {
 public:
  Meter() {
    std::ofstream("/proc/self/clear_refs") << "5";
    wall_ = WallTime();
    cpu_ = CpuTime();
  }

  void Print(const std::string& step, const std::string& more) const {
    const Seconds wall = WallTime() - wall_;
    const Seconds cpu = CpuTime() - cpu_;
    std::ifstream status("/proc/self/status");
    for (std::string word; status >> word && word != "VmHWM:";) continue;
    double kilobytes = 0;
    status >> kilobytes;
    std::cout << absl::StreamFormat(R"({"step": "%s", "wall": %f, "cpu": %f, "mb": %.0f, %s})",
                                    step, wall, cpu, kilobytes / 1024, more)
              << '\n'
              << std::flush;
  }

 private:
  Seconds wall_ = 0;
  Seconds cpu_ = 0;
};

class Bench {
 public:
  explicit Bench(const Scenario& scenario)
      : scenario_(scenario),
        router_(*scenario.network, TbbExecutor(1)),
        incidents_(*scenario.network, scenario.incidents),
        vehicles_(MakeVehicles(*scenario.network, scenario.demand, scenario.shares, scenario.seed)
                      .vehicles) {}

  absl::Status Take(const std::string& step) {
    const std::pair<std::string, std::string> parts = absl::StrSplit(step, absl::MaxSplits(':', 1));
    const auto& [kind, argument] = parts;
    size_t threads = 0;
    const bool counted = absl::SimpleAtoi(argument, &threads) && threads > 0;
    if (kind == "solve" && counted) {
      SolveCold(step, threads);
    } else if (kind == "route" && counted) {
      RouteAll(step, threads);
    } else if (solved_.empty()) {
      return absl::InvalidArgumentError(step + ": a solve must come first");
    } else if ((kind == "simulate" || kind == "follow") && counted) {
      Simulate(step, threads, kind == "follow");
    } else if (kind == "sumo") {
      WriteSumoFiles(*scenario_.network, solved_, argument);
    } else {
      return absl::InvalidArgumentError(step + ": no such step");
    }
    return absl::OkStatus();
  }

 private:
  struct Machine {
    Machine(const Scenario& scenario, const Router& router, size_t threads)
        : executor(threads),
          simulator(router, executor, {.br = scenario.br, .seed = scenario.seed}) {}

    TbbExecutor executor;
    Simulator simulator;
  };

  // One at a time, so that the memory is that of one.
  Machine& MachineWith(size_t threads) {
    if (!machine_ || machine_->executor.workers() != threads) {
      machine_.reset();
      machine_ = std::make_unique<Machine>(scenario_, router_, threads);
    }
    return *machine_;
  }

  void SolveCold(const std::string& step, size_t threads) {
    Machine& machine = MachineWith(threads);
    const SolverTools tools{router_, machine.simulator, machine.executor, WallTime};
    if (solved_.empty()) {
      const Meter meter;
      DayHabits habits(*scenario_.network, scenario_.known_paths, scenario_.seed);
      habits.Learn(tools, vehicles_, scenario_.solver);
      habit_paths_ = habits.paths();
      meter.Print("habits", absl::StrFormat(R"("vehicles": %d)", vehicles_.size()));
    }
    solved_ = {};
    solved_paths_ = {};
    malloc_trim(0);
    const Meter meter;
    Solution solution = Solve(tools, {.start = &empty_,
                                      .vehicles = vehicles_,
                                      .paths = habit_paths_,
                                      .incidents = &incidents_,
                                      .settings = scenario_.solver,
                                      .seed = scenario_.seed})
                            .value();
    meter.Print(step, absl::StrFormat(R"("iterations": %d, "gap": %f, "simulating": %f)",
                                      solution.iterations.size(), solution.gap.ue.value(),
                                      solution.load_seconds));
    solved_ = std::move(solution.vehicles);
    solved_paths_ = std::move(solution.paths);
  }

  void Simulate(const std::string& step, size_t threads, bool follow) {
    Simulator& simulator = MachineWith(threads).simulator;
    for (Vehicle& vehicle : solved_) vehicle.follows_path = follow;
    const LoadRequest request{
        .start = &empty_, .vehicles = solved_, .incidents = &incidents_, .delays = !follow};
    malloc_trim(0);
    simulator.Load(request);  // As in every iteration but the first, its buffers have their size.
    const Meter meter;
    const LoadResult load = simulator.Load(request);
    meter.Print(step,
                absl::StrFormat(R"("traversals": %d, "vehicles": %d, "unfinished": %d)",
                                load.link_traversals, solved_.size(), load.unfinished.size()));
  }

  void RouteAll(const std::string& step, size_t threads) {
    const Executor& executor = MachineWith(threads).executor;
    Problem problem{.start = &empty_, .vehicles = vehicles_};
    for (Vehicle& vehicle : problem.vehicles) vehicle.path = Path();
    const Meter meter;
    const Router router(*scenario_.network, executor);
    SearchWorkers workers(router, executor, problem.cancelled);
    meter.Print(step, absl::StrFormat(R"("unroutable": %d)", FindFirstPaths(problem, workers)));
  }

  const Scenario& scenario_;
  const Router router_;
  const SupplyOverlay incidents_;
  const TrafficState empty_;
  std::vector<Vehicle> vehicles_;
  PathOwners habit_paths_;
  std::vector<Vehicle> solved_;
  PathOwners solved_paths_;
  std::unique_ptr<Machine> machine_;
};

absl::Status TakeSteps(const char* path, std::vector<std::string> steps) {
  const auto overrides = std::ranges::stable_partition(
      steps, [](const std::string& word) { return !absl::StrContains(word, '='); });
  ASSIGN_OR_RETURN(const Scenario scenario, ReadScenario(path, overrides));
  steps.erase(overrides.begin(), overrides.end());
  Bench bench(scenario);
  for (const std::string& step : steps) RETURN_IF_ERROR(bench.Take(step));
  return absl::OkStatus();
}

}  // namespace
}  // namespace rollway

int main(int argc, char** argv) {
  if (argc < 3) {
    std::cerr << "usage: speed_bench SCENARIO STEP... [key=value ...]\n";
    return 2;
  }
  const absl::Status status = rollway::TakeSteps(argv[1], {argv + 2, argv + argc});
  if (!status.ok()) std::cerr << status.message() << '\n';
  return status.ok() ? 0 : 1;
}
