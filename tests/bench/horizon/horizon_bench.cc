// horizon_bench SCENARIO STAGES THREADS [cold=N] [key=value ...]
//
// Replays a scenario's first stages, and then a crash on its busiest link. Prints each solve's time
// and gap, and the peak memory. The last N warm stages, by default 3, are then solved again from a
// cold start.

#include <spdlog/spdlog.h>
#include <sys/resource.h>

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <deque>
#include <memory>
#include <string>
#include <vector>

#include "absl/strings/numbers.h"
#include "absl/strings/str_format.h"
#include "absl/strings/strip.h"
#include "core/base/status.h"
#include "forecast_adapters/factory.h"
#include "server/engine/clock.h"
#include "server/replay/replay.h"
#include "simulator/simulator.h"
#include "simulator/tbb_executor.h"

namespace rollway {
namespace {

constexpr size_t kTripsSampled = 2000;

// The link that most free-flow paths pass through.
LinkId BusiestLink(const Scenario& scenario, const Router& router) {
  const std::vector<Vehicle> vehicles =
      MakeVehicles(*scenario.network, scenario.demand, scenario.shares, scenario.seed).vehicles;
  std::vector<int> trips(scenario.network->links().size());
  PathSearch search(router);
  for (size_t i = 0; i < vehicles.size(); i += (vehicles.size() / kTripsSampled) + 1) {
    const std::optional<Route> route = search.Best(DepartureQuery(vehicles[i]), Costs());
    for (size_t at = 1; route && at + 1 < route->links.size(); ++at) {
      ++trips[route->links[at].value()];
    }
  }
  return LinkId(std::ranges::max_element(trips) - trips.begin());
}

// Keeps the problems of the stages that start in [from, to], less all that earlier plans gave them.
class ColdCopier final : public Loader {
 public:
  struct Copy {
    TrafficState start;
    SupplyOverlay incidents;
    Problem problem;
  };

  ColdCopier(Loader& loader, Seconds from, Seconds to) : loader_(loader), from_(from), to_(to) {}

  LoadResult Load(const LoadRequest& request) override {
    const Seconds start = request.start->time;
    const bool seen = !copies_.empty() && copies_.back().start.time == start;
    if (request.delays && from_ <= start && start <= to_ && !seen) Note(request);
    return loader_.Load(request);
  }

  const std::deque<Copy>& copies() const { return copies_; }

 private:
  void Note(const LoadRequest& request) {
    Copy& copy = copies_.emplace_back(*request.start, *request.incidents);
    const auto pool = std::make_shared<PathPool>();
    copy.problem = {.start = &copy.start,
                    .vehicles = {request.vehicles.begin(), request.vehicles.end()},
                    .paths = {pool},
                    .incidents = &copy.incidents,
                    .until = request.until};
    for (size_t i = 0; i < request.vehicles.size(); ++i) {
      Vehicle& vehicle = copy.problem.vehicles[i];
      if (i < copy.start.vehicles.size()) {
        vehicle.path = copy.start.vehicles[i].path;
      } else if (vehicle.follows_path || vehicle.user_class == UserClass::kPs) {
        vehicle.path = pool->Intern(vehicle.path);
      } else {
        vehicle.path = Path();
      }
    }
  }

  Loader& loader_;
  Seconds from_;
  Seconds to_;
  std::deque<Copy> copies_;
};

void PrintRow(const char* kind, const Stage& stage, double wanted_gap) {
  const Seconds solver = stage.load_seconds + stage.route_seconds;
  absl::PrintF("%-8s %6.0f %9d %10d %6.2f%% %4s %8.2f %8.2f %7.2f %7.2f\n", kind,
               stage.start / kMinute, stage.carried_over + stage.forecast_vehicles,
               stage.iterations, 100 * stage.gap.ue.value_or(NAN),
               stage.gap.ue.value_or(0) <= wanted_gap ? "yes" : "no", stage.solve_seconds,
               stage.load_seconds, stage.route_seconds, stage.solve_seconds - solver);
}

void PrintSolves(const std::vector<Stage>& stages, double wanted_gap) {
  absl::PrintF(
      "solve    minute  vehicles iterations     gap  met  seconds simulate  search    rest\n");
  std::vector<Seconds> warm;
  for (const Stage& stage : stages) {
    const bool incident = stage.cause == SolveCause::kIncident;
    PrintRow(incident ? "incident" : stage.start == 0 ? "first" : "warm", stage, wanted_gap);
    if (!incident && stage.start > 0) warm.push_back(stage.solve_seconds);
  }
  if (warm.empty()) return;
  std::ranges::sort(warm);
  absl::PrintF("warm stage: median %.2f s, from %.2f to %.2f\n", warm[warm.size() / 2],
               warm.front(), warm.back());
}

void PrintCold(const Scenario& scenario, const SolverTools& tools, const ColdCopier& copier) {
  for (const ColdCopier::Copy& copy : copier.copies()) {
    Problem problem = copy.problem;
    problem.settings = scenario.solver;
    const Seconds began = Stopwatch();
    Stage stage = Summarize(*Solve(tools, std::move(problem)), copy.start.vehicles.size());
    stage.solve_seconds = Stopwatch() - began;
    stage.start = copy.start.time;
    PrintRow("cold", stage, scenario.solver.gap);
    std::fflush(stdout);
  }
}

absl::Status Measure(const char* path, int stages, int cold_stages, size_t threads,
                     std::span<const std::string> overrides) {
  ASSIGN_OR_RETURN(Scenario scenario, ReadScenario(path, overrides));
  ASSIGN_OR_RETURN(const auto forecaster, MakeForecaster(scenario));
  const TbbExecutor executor(threads);
  const Router router(*scenario.network, executor);
  Simulator simulator(router, executor, {.br = scenario.br, .seed = scenario.seed});
  const SolverTools tools{router, simulator, executor, Stopwatch};
  const Seconds began = Stopwatch();
  const HabitualPaths habits = LearnHabitualPaths(scenario, tools);
  absl::PrintF("habits: %.1f s\n", Stopwatch() - began);

  const Seconds roll = scenario.horizon.roll;
  const Seconds last = (stages - 1) * roll;
  const Seconds crash = last + (roll / 4);
  scenario.incidents.push_back({.id = "benchmark crash",
                                .links = {BusiestLink(scenario, router)},
                                .start = crash,
                                .remaining_capacity = 0.25});
  ColdCopier copier(simulator, std::max(roll, last - ((cold_stages - 1) * roll)), last);
  ASSIGN_OR_RETURN(const ReplayResult replay,
                   Replay(scenario, {router, copier, executor, Stopwatch}, habits,
                          {.forecaster = forecaster.get(), .until = crash + 1}));
  PrintSolves(replay.stages, scenario.solver.gap);
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  absl::PrintF("peak memory: %d MB, with the simulated world\n", usage.ru_maxrss / 1024);
  std::fflush(stdout);
  PrintCold(scenario, tools, copier);
  return absl::OkStatus();
}

}  // namespace
}  // namespace rollway

int main(int argc, char** argv) {
  int stages = 0;
  size_t threads = 0;
  int cold_stages = 3;
  absl::string_view fourth = argc > 4 ? argv[4] : "";
  const bool names_cold = absl::ConsumePrefix(&fourth, "cold=");
  if (argc < 4 || !absl::SimpleAtoi(argv[2], &stages) || stages < 1 ||
      !absl::SimpleAtoi(argv[3], &threads) ||
      (names_cold && !absl::SimpleAtoi(fourth, &cold_stages))) {
    std::fputs("usage: horizon_bench SCENARIO STAGES THREADS [cold=N] [key=value ...]\n", stderr);
    return 2;
  }
  spdlog::set_level(spdlog::level::err);
  const std::vector<std::string> overrides(argv + (names_cold ? 5 : 4), argv + argc);
  const absl::Status status = rollway::Measure(argv[1], stages, cold_stages, threads, overrides);
  if (!status.ok()) absl::FPrintF(stderr, "%s\n", status.message());
  return status.ok() ? 0 : 1;
}
