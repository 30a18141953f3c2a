#include "core/assignment/solver.h"

#include <algorithm>
#include <numeric>
#include <ranges>
#include <utility>

#include "core/assignment/choosing_vehicles.h"
#include "core/assignment/gap.h"
#include "core/assignment/marginal_delay_average.h"
#include "core/assignment/path_swapping.h"
#include "core/assignment/search_workers.h"
#include "core/assignment/settling.h"
#include "core/assignment/step_size.h"
#include "core/assignment/stopping_rule.h"

namespace rollway {
namespace {

// Each iteration estimates the gap from this many vehicles of a class. The one that ends a solve is
// measured on a larger sample, unless the paths are so long that it would cost more than the solve.
constexpr size_t kQuickSample = 1000;
constexpr size_t kFullSample = 5000;
constexpr double kSquaredLinksInFullSample = 4e6;

// A marginal delay jumps when its queue forms or clears, so the latest simulation has only this
// weight in the average.
constexpr double kNewMarginalDelayShare = 0.4;
// Among signals and gaps, chance decides how long a queue lasts, and so most of a marginal delay.
// In closed loop with SUMO, heeding it in full sent drivers on detours that did not pay.
constexpr double kMarginalWeightByChance = 0.4;

class Solver {
 public:
  Solver(const SolverTools& tools, Problem problem)
      : tools_(tools),
        problem_(std::move(problem)),
        workers_(tools.router, tools.executor, problem_.cancelled),
        swapper_(tools.router, problem_, workers_),
        step_size_(problem_.settings.method, problem_.known_delays != nullptr),
        rule_(problem_.settings),
        settling_(problem_.settings, problem_.known_delays != nullptr) {}

  // Figure 4 of Peeta and Mahmassani (1995).
  std::optional<Solution> Run() {
    Timed(solution_.route_seconds, [&] { Prepare(); });
    for (bool more = true; more && !workers_.cancelled();) {
      Timed(solution_.load_seconds, [&] { Simulate(); });
      if (latest_.load.cancelled) return std::nullopt;
      Timed(solution_.route_seconds, [&] {
        Evaluate();
        more = !Converged() && !MustStop();
        if (more) Move();
        Report();
      });
    }
    if (workers_.cancelled()) return std::nullopt;
    Timed(solution_.route_seconds, [&] { Conclude(); });
    if (workers_.cancelled()) return std::nullopt;
    return std::move(solution_);
  }

 private:
  struct Iterate {
    LoadResult load;
    std::vector<float> times;
    Iteration figures;      // Its number is 0 until there is one.
    bool measured = false;  // Its UE gap is the one to report.
  };

  template <class Work>
  void Timed(Seconds& total, const Work& work) {
    const Seconds start = tools_.stopwatch ? tools_.stopwatch() : 0;
    work();
    if (tools_.stopwatch) total += tools_.stopwatch() - start;
  }

  // Free-flow paths would jam a busy network, so a solve without a warm start first has its drivers
  // follow current times. It does not if there are closures, which current times do not foresee.
  bool StartsOnCurrentTimes() const {
    const auto guided = [](const Vehicle& v) { return Movable(v) && !v.path.empty(); };
    return problem_.known_delays == nullptr &&
           (problem_.incidents == nullptr || !problem_.incidents->any_closure()) &&
           std::ranges::none_of(problem_.vehicles | std::views::drop(carried()), guided);
  }

  size_t carried() const { return problem_.start->positions.size(); }

  void Prepare() {
    start_on_current_best_ = StartsOnCurrentTimes();
    solution_.unroutable = FindFirstPaths(problem_, workers_);
    by_class_ = VehiclesByClass(problem_);
    const MarginalDelays* known = problem_.known_marginal_delays;
    if (known != nullptr && known->weight > 0 && !by_class_.so.empty()) marginal_delays_ = *known;
  }

  void Simulate() {
    const bool delays = problem_.record_delays || problem_.correct_delays ||
                        !by_class_.ue.empty() || !by_class_.so.empty();
    Load(delays);
    // What is left of a trip is charged by the delays.
    if (!delays && std::ranges::count(latest_.load.arrivals, kNever) > 0) Load(/*delays=*/true);
    latest_.figures.number = ++number_;
    solution_.link_traversals += latest_.load.link_traversals;
    if (number_ == 1 && latest_.load.expected_delays) {
      rule_.AllowForChance(latest_.load.link_traversals);
    }
  }

  void Load(bool delays) {
    latest_ = {.load = tools_.loader.Load({.start = problem_.start,
                                           .vehicles = problem_.vehicles,
                                           .incidents = problem_.incidents,
                                           .calibration = problem_.calibration,
                                           .until = problem_.until,
                                           .start_on_current_best = start_on_current_best_,
                                           .delays = delays,
                                           .marginal_delays = !by_class_.so.empty(),
                                           .exits = problem_.record_exits,
                                           .flow_interval = problem_.flow_interval,
                                           .cancelled = problem_.cancelled})};
  }

  bool UsesMarginalDelays() const { return marginal_delays_.weight > 0; }

  Costs Experienced(const Iterate& iterate) const {
    return {.delays = &iterate.load.delays, .incidents = problem_.incidents};
  }

  static double MarginalWeight(const Iterate& iterate) {
    return iterate.load.expected_delays ? kMarginalWeightByChance : 1;
  }

  Costs Marginal(const Iterate& iterate) const {
    Costs costs = Experienced(iterate);
    costs.marginal_delays = &marginal_delays_.profile;
    costs.marginal_weight = MarginalWeight(iterate);
    return costs;
  }

  CostSums Sums(const Iterate& iterate, const std::vector<uint32_t>& vehicles, const Costs& costs,
                size_t max_sample) {
    return SumCosts({problem_, iterate.load, iterate.times}, vehicles, costs, max_sample,
                    iterate.figures.number, workers_);
  }

  void Measure(Iterate& iterate) {
    if (std::exchange(iterate.measured, true)) return;
    const double links = static_cast<double>(iterate.load.link_traversals + 1) /
                         static_cast<double>(iterate.times.size() + 1);
    const auto max_sample = static_cast<size_t>(
        std::clamp<double>(kSquaredLinksInFullSample / (links * links), kQuickSample, kFullSample));
    iterate.figures.gap.ue = Sums(iterate, by_class_.ue, Experienced(iterate), max_sample).gap();
    iterate.figures.gap.sampled = by_class_.ue.size() > max_sample;
  }

  bool MeetsGap(const Iterate& iterate) const { return rule_.MeetsGap(iterate.figures); }

  Iterate& Best() { return latest_is_best_ ? latest_ : best_; }

  void Evaluate() {
    Iteration& figures = latest_.figures;
    latest_.times = TripTimes(problem_, latest_.load, workers_);
    if (problem_.correct_delays) CorrectTimes(problem_, latest_.load, latest_.times, workers_);
    figures.total_time = std::accumulate(latest_.times.begin(), latest_.times.end(), 0.0);
    const CostSums experienced = Sums(latest_, by_class_.ue, Experienced(latest_), kQuickSample);
    figures.gap = {.ue = experienced.gap(), .sampled = by_class_.ue.size() > kQuickSample};
    latest_.measured = !figures.gap.sampled;
    // Late in a solve, a lucky sample must not pass for a gap that is met.
    const bool late = settling_.Watches(number_);
    if (late && MeetsGap(best_)) Measure(best_);
    if (MeetsGap(latest_) &&
        (by_class_.so.empty() || (late && rule_.Better(figures, best_.figures)))) {
      Measure(latest_);
    }
    latest_is_best_ = rule_.Improves(figures, best_.figures);
    if (!by_class_.so.empty()) UpdateMarginalDelays(experienced);
  }

  void UpdateMarginalDelays(CostSums experienced) {
    marginal_delays_.profile =
        AverageMarginalDelays(marginal_delays_.profile, std::move(latest_.load.marginal_delays),
                              kNewMarginalDelayShare, tools_.executor);
    latest_.figures.gap.so = Sums(latest_, by_class_.so, Marginal(latest_), kQuickSample / 4).gap();
    if (UsesMarginalDelays()) return;
    experienced += Sums(latest_, by_class_.so, Experienced(latest_), kQuickSample);
    if (rule_.ReadyForMarginalDelays(number_, experienced.gap().value_or(0))) {
      marginal_delays_.weight = MarginalWeight(latest_);
      rule_.BeginMarginalDelays(number_, Best().figures.total_time);
    }
  }

  bool Converged() {
    if (by_class_.ue.empty() && by_class_.so.empty()) return solution_.converged = true;
    if (problem_.settings.gap <= 0 || !MeetsGap(Best())) return false;
    if (!by_class_.so.empty() && (!UsesMarginalDelays() || !rule_.TotalTimeStalled(number_)))
      return false;
    Measure(Best());
    return solution_.converged = MeetsGap(Best());
  }

  bool MustStop() const {
    return number_ >= problem_.settings.max_iterations ||
           (problem_.out_of_time && problem_.out_of_time());
  }

  void Move() {
    if (number_ == 1) by_class_.Order(problem_, latest_.load);
    if (std::exchange(start_on_current_best_, false)) AdoptFirstPaths(by_class_.guided);
    settling_.Note(Best().figures.gap.ue.value_or(0));
    Iteration& figures = latest_.figures;
    if (UsesMarginalDelays()) {
      figures.moved +=
          swapper_.Move(latest_.load, settling_.UnsettledSo(by_class_.so), Marginal(latest_),
                        step_size_.OnMarginalTimes(number_, figures.total_time), number_);
    }
    const std::vector<uint32_t>& on_own_time =
        UsesMarginalDelays() ? by_class_.ue : by_class_.guided;
    MoveRule rule = step_size_.OnExperiencedTimes(number_);
    rule.settled = settling_.Settled(on_own_time.size());
    figures.moved += swapper_.Move(latest_.load, on_own_time, Experienced(latest_), rule, number_);
    if (UsesMarginalDelays() && figures.moved == 0) rule_.NoteStandstill();
    // BR drivers choose in the simulation; starting from their last choice saves them a search.
    AdoptFirstPaths(by_class_.br);
  }

  void AdoptFirstPaths(const std::vector<uint32_t>& vehicles) {
    workers_.Sum(vehicles.size(), [&](size_t at, SearchWorkers::Worker& worker) {
      Path& path = problem_.vehicles[vehicles[at]].path;
      const Path chosen = latest_.load.first_paths[vehicles[at]];
      if (chosen.begin() != path.begin()) path = worker.pool->Intern(chosen);
      return 0;
    });
  }

  void Report() {
    solution_.iterations.push_back(latest_.figures);
    if (problem_.on_iteration && !workers_.cancelled()) problem_.on_iteration(latest_.figures);
    if (std::exchange(latest_is_best_, false)) best_ = std::move(latest_);
    latest_ = {};
  }

  void Conclude() {
    for (size_t index = 0; index < problem_.vehicles.size(); ++index) {
      problem_.vehicles[index].path = best_.load.first_paths[index];
    }
    Measure(best_);
    solution_.iterations[best_.figures.number - 1].gap = solution_.gap = best_.figures.gap;
    solution_.total_time = best_.figures.total_time;
    solution_.vehicles = std::move(problem_.vehicles);
    solution_.paths = std::move(problem_.paths);
    Share(best_.load.paths, solution_.paths);
    Share(problem_.start->paths, solution_.paths);
    workers_.SharePools(solution_.paths);
    solution_.load = std::move(best_.load);
    solution_.marginal_delays = std::move(marginal_delays_);
  }

  const SolverTools& tools_;
  Problem problem_;
  SearchWorkers workers_;
  PathSwapper swapper_;
  StepSize step_size_;
  StoppingRule rule_;
  Settling settling_;
  VehiclesByClass by_class_;
  MarginalDelays marginal_delays_;
  bool start_on_current_best_ = false;
  int number_ = 0;
  Iterate latest_;
  bool latest_is_best_ = false;
  Iterate best_;
  Solution solution_;
};

}  // namespace

std::optional<Solution> Solve(const SolverTools& tools, Problem problem) {
  return Solver(tools, std::move(problem)).Run();
}

}  // namespace rollway
