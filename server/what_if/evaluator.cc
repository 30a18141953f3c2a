#include "server/what_if/evaluator.h"

#include <algorithm>
#include <atomic>
#include <chrono>
#include <future>
#include <memory>
#include <thread>
#include <utility>

#include "absl/cleanup/cleanup.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "core/base/error_prefix.h"
#include "core/base/status.h"
#include "core/what_if/response_simulator.h"
#include "server/engine/background.h"
#include "server/what_if/later_demand.h"
#include "simulator/simulator.h"

namespace rollway {
namespace {

constexpr Seconds kAftermath = kHour;
constexpr Seconds kLongestUsualLookAhead = 2 * kHour;
constexpr int kMaxWaiting = 4;
// Memory goes with the vehicles of all the runs that are under way.
constexpr size_t kMaxVehiclesAtOnce = 4'000'000;
constexpr auto kPollInterval = std::chrono::milliseconds(5);

// One thread's tools.
struct ThreadTools {
  ThreadTools(const Scenario& scenario, const Router& router)
      : simulator(router, executor, {.br = scenario.br, .seed = scenario.seed}),
        tools{router, simulator, executor} {}

  SerialExecutor executor;
  Simulator simulator;
  SolverTools tools;
};

struct EvaluationInput {
  std::shared_ptr<const StageSnapshot> snapshot;
  std::shared_ptr<const Guidance> guidance;
  std::vector<ResponsePlan> responses;
  ResponseSettings settings;
};

absl::StatusOr<EvaluationInput> PrepareInput(const Scenario& scenario, const Engine& engine,
                                             std::shared_ptr<const StageSnapshot> snapshot,
                                             const EvaluationRequest& request) {
  const Seconds now = engine.Now();
  EvaluationInput input{std::move(snapshot), engine.guidance()};
  input.responses.push_back({input.guidance->incidents});
  Seconds last_end = now;
  for (size_t i = 0; i < request.responses.size(); ++i) {
    const Response& response = request.responses[i];
    ASSIGN_OR_RETURN(ResponseEffect effect,
                     Prefixed(absl::StrCat("responses[", i, "]."),
                              EffectOf(response, input.guidance->incidents, now)));
    last_end = std::max(last_end, effect.last_end);
    input.responses.push_back({std::move(effect.incidents), !response.guidance_off});
  }
  if (input.snapshot == nullptr || input.snapshot->plan->end <= now) {
    return absl::UnavailableError("no solve has covered the present yet; ask after the next one");
  }
  const Seconds start = std::max(now, input.snapshot->plan->start);
  const Seconds usual = std::min(last_end - now + kAftermath, kLongestUsualLookAhead);
  input.settings = {scenario.seed, scenario.solver, start,
                    start + request.look_ahead.value_or(usual), engine.ReportedSignals()};
  input.settings.solver.max_iterations = request.max_iterations;
  return input;
}

absl::Status CheckSize(const EvaluationInput& input, const UnnamedDemand& later) {
  double vehicles = 0;
  for (const DemandRow& row : later.rows) vehicles += row.vehicles;
  if (vehicles <= kMaxVehiclesAtOnce) return absl::OkStatus();
  return absl::ResourceExhaustedError(absl::StrFormat(
      "look_ahead: %.0f minutes hold %.0f departures beyond the stage, and the limit is %d",
      (input.settings.end - input.settings.start) / kMinute, vehicles, kMaxVehiclesAtOnce));
}

absl::StatusOr<Evaluation> SimulateResponses(const Scenario& scenario, const Engine& engine,
                                             const EvaluationInput& input,
                                             const ResponseSimulator::Cancelled& cancelled) {
  if (cancelled()) return absl::CancelledError();
  const UnnamedDemand later = DemandAfter(*engine.scenario(), *input.snapshot->plan,
                                          input.snapshot->announced, input.settings.end);
  RETURN_IF_ERROR(CheckSize(input, later));
  ThreadTools first(scenario, engine.router());
  const std::shared_ptr<const HabitualPaths> habits = engine.habits();
  const std::optional<ResponseSimulator> simulator =
      ResponseSimulator::Prepare(first.tools, *input.snapshot, *habits, input.guidance->overlay,
                                 later, input.settings, cancelled);
  if (!simulator) return absl::CancelledError();

  Evaluation evaluation{std::vector<Outcome>(input.responses.size()), input.settings.start,
                        input.settings.end, input.guidance->revision, simulator->vehicles()};
  std::atomic<size_t> next = 0;
  const auto run = [&](const ThreadTools& own) {
    for (size_t i = next++; i < input.responses.size(); i = next++) {
      evaluation.outcomes[i] =
          simulator->Run(own.tools, input.responses[i], cancelled).value_or(Outcome());
    }
  };
  const size_t threads =
      std::min({engine.threads(), input.responses.size(),
                kMaxVehiclesAtOnce / std::max<size_t>(1, simulator->vehicles())});
  std::vector<std::future<void>> others;
  for (size_t i = 1; i < threads; ++i) {
    others.push_back(
        std::async(std::launch::async, [&] { run(ThreadTools(scenario, engine.router())); }));
  }
  run(first);
  for (std::future<void>& other : others) other.get();
  if (cancelled()) return absl::CancelledError();
  return evaluation;
}

}  // namespace

absl::StatusOr<Evaluation> Evaluator::Evaluate(const EvaluationRequest& request,
                                               const std::function<bool()>& gone) {
  const auto abandoned = [&] { return engine_.stopped() || (gone && gone()); };
  absl::Status cancelled = absl::CancelledError("the evaluation was cancelled");
  const absl::Cleanup leave = [this] { --callers_; };
  if (callers_++ > kMaxWaiting) {
    return absl::ResourceExhaustedError(
        absl::StrCat(kMaxWaiting, " evaluations are waiting already; ask again later"));
  }
  std::unique_lock turn(turn_, std::defer_lock);
  while (!turn.try_lock_for(kPollInterval)) {
    if (abandoned()) return cancelled;
  }
  ++evaluations_;
  ASSIGN_OR_RETURN(std::shared_ptr<const StageSnapshot> snapshot, snapshots_.Present(abandoned));
  ASSIGN_OR_RETURN(const EvaluationInput input,
                   PrepareInput(scenario_, engine_, std::move(snapshot), request));

  std::atomic<bool> ended = false;
  // The work stands still in here while the engine solves.
  const auto should_stop = [&] {
    while (!ended && engine_.solving()) std::this_thread::sleep_for(kPollInterval);
    return ended.load();
  };
  auto work =
      InBackground([&] { return SimulateResponses(scenario_, engine_, input, should_stop); });
  const absl::Cleanup end = [&] { ended = true; };
  while (!abandoned()) {
    if (work.wait_for(kPollInterval) == std::future_status::ready) return work.get();
  }
  return cancelled;
}

}  // namespace rollway
