#include "server/what_if/evaluator.h"

#include <algorithm>
#include <atomic>
#include <chrono>
#include <future>
#include <memory>
#include <utility>

#include "absl/cleanup/cleanup.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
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
constexpr auto kWatchEvery = std::chrono::milliseconds(5);

// Lets one thread hold or end the work of others.
class Leash {
 public:
  enum class State : uint8_t { kGo, kHold, kEnd };

  void Set(State state) {
    if (state_.exchange(state) != state) state_.notify_all();
  }

  // Waits while it is held.
  bool Ended() const {
    state_.wait(State::kHold);
    return state_ == State::kEnd;
  }

 private:
  std::atomic<State> state_ = State::kGo;
};

// One thread's tools.
struct Bench {
  Bench(const Scenario& scenario, const Router& router)
      : simulator(router, executor, {.br = scenario.br, .seed = scenario.seed}),
        tools{router, simulator, executor} {}

  SerialExecutor executor;
  Simulator simulator;
  SolverTools tools;
};

struct Brief {
  std::shared_ptr<const StageSnapshot> situation;
  std::shared_ptr<const Guidance> guidance;
  std::vector<ResponsePlan> courses;
  ResponseSettings settings;
};

absl::StatusOr<Brief> Frame(const Scenario& scenario, const Engine& engine,
                            std::shared_ptr<const StageSnapshot> situation,
                            const Question& question) {
  const Seconds now = engine.Now();
  Brief brief{std::move(situation), engine.guidance()};
  brief.courses.push_back({brief.guidance->incidents});
  Seconds last_end = now;
  for (size_t i = 0; i < question.responses.size(); ++i) {
    const Response& response = question.responses[i];
    absl::StatusOr<ResponseEffect> effect = EffectOf(response, brief.guidance->incidents, now);
    if (!effect.ok()) {
      return absl::Status(effect.status().code(),
                          absl::StrCat("responses[", i, "].", effect.status().message()));
    }
    last_end = std::max(last_end, effect->last_end);
    brief.courses.push_back({std::move(effect->incidents), !response.guidance_off});
  }
  if (brief.situation == nullptr || brief.situation->plan->end <= now) {
    return absl::UnavailableError("no solve has covered the present yet; ask after the next one");
  }
  const Seconds start = std::max(now, brief.situation->plan->start);
  const Seconds usual = std::min(last_end - now + kAftermath, kLongestUsualLookAhead);
  brief.settings = {scenario.calendar, scenario.seed, scenario.solver, start,
                    start + question.look_ahead.value_or(usual)};
  brief.settings.solver.max_iterations = question.max_iterations;
  return brief;
}

absl::Status CheckSize(const Brief& brief, const UnnamedDemand& later) {
  double vehicles = 0;
  for (const DemandRow& row : later.rows) vehicles += row.vehicles;
  if (vehicles <= kMaxVehiclesAtOnce) return absl::OkStatus();
  return absl::ResourceExhaustedError(absl::StrFormat(
      "look_ahead: %.0f minutes hold %.0f departures beyond the stage, and the limit is %d",
      (brief.settings.end - brief.settings.start) / kMinute, vehicles, kMaxVehiclesAtOnce));
}

absl::StatusOr<Evaluation> Work(const Scenario& scenario, const Engine& engine, const Brief& brief,
                                const ResponseSimulator::Cancelled& cancelled) {
  if (cancelled()) return absl::CancelledError();
  const UnnamedDemand later =
      DemandAfter(scenario, *brief.situation->plan, brief.situation->announced, brief.settings.end);
  RETURN_IF_ERROR(CheckSize(brief, later));
  Bench first(scenario, engine.router());
  const std::optional<ResponseSimulator> trial =
      ResponseSimulator::Prepare(first.tools, *brief.situation, *engine.habits(),
                                 brief.guidance->overlay, later, brief.settings, cancelled);
  if (!trial) return absl::CancelledError();

  Evaluation evaluation{std::vector<Outcome>(brief.courses.size()), brief.settings.start,
                        brief.settings.end, brief.guidance->revision, trial->vehicles()};
  std::atomic<size_t> next = 0;
  const auto run = [&](const Bench& bench) {
    for (size_t i = next++; i < brief.courses.size(); i = next++) {
      evaluation.outcomes[i] =
          trial->Run(bench.tools, brief.courses[i], cancelled).value_or(Outcome());
    }
  };
  const size_t threads = std::min({engine.threads(), brief.courses.size(),
                                   kMaxVehiclesAtOnce / std::max<size_t>(1, trial->vehicles())});
  std::vector<std::future<void>> others;
  for (size_t i = 1; i < threads; ++i) {
    others.push_back(
        std::async(std::launch::async, [&] { run(Bench(scenario, engine.router())); }));
  }
  run(first);
  for (std::future<void>& other : others) other.get();
  if (cancelled()) return absl::CancelledError();
  return evaluation;
}

}  // namespace

absl::StatusOr<Evaluation> Evaluator::Evaluate(const Question& question,
                                               const std::function<bool()>& gone) {
  const auto abandoned = [&] { return engine_.stopped() || (gone && gone()); };
  RETURN_IF_ERROR(AwaitTurn(abandoned));
  const absl::Cleanup end_turn = [this] { EndTurn(); };
  ++evaluations_;
  ASSIGN_OR_RETURN(std::shared_ptr<const StageSnapshot> situation, situations_.Present(abandoned));
  ASSIGN_OR_RETURN(const Brief brief, Frame(scenario_, engine_, std::move(situation), question));

  Leash leash;
  const auto watch = [&] {
    const bool end = abandoned();
    const Leash::State state = engine_.solving() ? Leash::State::kHold : Leash::State::kGo;
    leash.Set(end ? Leash::State::kEnd : state);
    return !end;
  };
  bool wanted = watch();
  auto work =
      InBackground([&] { return Work(scenario_, engine_, brief, [&] { return leash.Ended(); }); });
  const absl::Cleanup release = [&] { leash.Set(Leash::State::kEnd); };
  while (wanted && work.wait_for(kWatchEvery) != std::future_status::ready) wanted = watch();
  if (!wanted) return absl::CancelledError("the evaluation was cancelled");
  return work.get();
}

absl::Status Evaluator::AwaitTurn(const std::function<bool()>& abandoned) {
  std::unique_lock lock(mutex_);
  if (waiting_ >= kMaxWaiting) {
    return absl::ResourceExhaustedError(
        absl::StrCat(kMaxWaiting, " evaluations are waiting already; ask again later"));
  }
  ++waiting_;
  while (busy_ && !abandoned()) free_.wait_for(lock, kWatchEvery);
  --waiting_;
  if (busy_) return absl::CancelledError("the evaluation was cancelled");
  busy_ = true;
  return absl::OkStatus();
}

void Evaluator::EndTurn() {
  const std::lock_guard lock(mutex_);
  busy_ = false;
  free_.notify_one();
}

}  // namespace rollway
