#include "core/assignment/solver.h"

#include <algorithm>
#include <numeric>
#include <ranges>
#include <utility>

#include "core/assignment/crew.h"
#include "core/assignment/gap.h"
#include "core/assignment/marginal_delay_average.h"
#include "core/assignment/moves.h"
#include "core/assignment/pace.h"
#include "core/assignment/stopping_rule.h"
#include "core/assignment/trips.h"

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

class Solver {
 public:
  Solver(const SolverTools& tools, Problem problem)
      : tools_(tools),
        problem_(std::move(problem)),
        crew_(tools.router, tools.executor, problem_.cancelled),
        mover_(tools.router, problem_, crew_),
        pace_(problem_.settings.method, problem_.known_delays != nullptr),
        rule_(problem_.settings) {}

  // The paper's figure 4.
  std::optional<Solution> Run() {
    Timed(solution_.route_seconds, [&] { Prepare(); });
    for (bool more = true; more && !crew_.cancelled();) {
      Timed(solution_.load_seconds, [&] { Simulate(); });
      if (latest_.load.cancelled) return std::nullopt;
      Timed(solution_.route_seconds, [&] {
        Appraise();
        more = !Converged() && !MustStop();
        if (more) Move();
        Report();
      });
    }
    if (crew_.cancelled()) return std::nullopt;
    Timed(solution_.route_seconds, [&] { Conclude(); });
    if (crew_.cancelled()) return std::nullopt;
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
  bool StartsBlind() const {
    const auto guided = [](const Vehicle& v) { return Movable(v) && !v.path.empty(); };
    return problem_.known_delays == nullptr &&
           (problem_.incidents == nullptr || !problem_.incidents->any_closure()) &&
           std::ranges::none_of(problem_.vehicles | std::views::drop(carried()), guided);
  }

  size_t carried() const { return problem_.start->positions.size(); }

  void Prepare() {
    improvise_ = StartsBlind();
    solution_.unroutable = FindFirstPaths(problem_, crew_);
    choosers_ = Choosers(problem_);
    const MarginalDelays* known = problem_.known_marginal_delays;
    if (known != nullptr && known->weight > 0 && !choosers_.so.empty()) marginal_delays_ = *known;
  }

  void Simulate() {
    latest_ = {.load = tools_.loader.Load({.start = problem_.start,
                                           .vehicles = problem_.vehicles,
                                           .incidents = problem_.incidents,
                                           .calibration = problem_.calibration,
                                           .until = problem_.until,
                                           .improvise = improvise_,
                                           .delays = true,
                                           .marginal_delays = !choosers_.so.empty(),
                                           .exits = problem_.record_exits,
                                           .flow_interval = problem_.flow_interval,
                                           .cancelled = problem_.cancelled})};
    latest_.figures.number = ++number_;
    solution_.link_traversals += latest_.load.link_traversals;
  }

  bool Tolled() const { return marginal_delays_.weight > 0; }

  Costs Experienced(const Iterate& iterate) const {
    return {.delays = &iterate.load.delays, .incidents = problem_.incidents};
  }

  Costs Marginal(const Iterate& iterate) const {
    Costs costs = Experienced(iterate);
    costs.marginal_delays = &marginal_delays_.profile;
    return costs;
  }

  CostSums Sums(const Iterate& iterate, const std::vector<uint32_t>& vehicles, const Costs& costs,
                size_t most) {
    return SumCosts({problem_, iterate.load, iterate.times}, vehicles, costs, most,
                    iterate.figures.number, crew_);
  }

  void Measure(Iterate& iterate) {
    if (std::exchange(iterate.measured, true)) return;
    const double links = static_cast<double>(iterate.load.link_traversals + 1) /
                         static_cast<double>(iterate.times.size() + 1);
    const auto most = static_cast<size_t>(
        std::clamp<double>(kSquaredLinksInFullSample / (links * links), kQuickSample, kFullSample));
    iterate.figures.gap.ue = Sums(iterate, choosers_.ue, Experienced(iterate), most).gap();
    iterate.figures.gap.sampled = choosers_.ue.size() > most;
  }

  bool MeetsGap(const Iterate& iterate) const { return rule_.MeetsGap(iterate.figures); }

  Iterate& Best() { return latest_is_best_ ? latest_ : best_; }

  void Appraise() {
    Iteration& figures = latest_.figures;
    latest_.times = TripTimes(problem_, latest_.load, crew_);
    figures.total_time = std::accumulate(latest_.times.begin(), latest_.times.end(), 0.0);
    const CostSums selfish = Sums(latest_, choosers_.ue, Experienced(latest_), kQuickSample);
    figures.gap = {.ue = selfish.gap(), .sampled = choosers_.ue.size() > kQuickSample};
    latest_.measured = !figures.gap.sampled;
    if (choosers_.so.empty() && MeetsGap(latest_)) Measure(latest_);
    latest_is_best_ = rule_.Improves(figures, best_.figures);
    if (!choosers_.so.empty()) AppraiseMarginalDelays(selfish);
  }

  void AppraiseMarginalDelays(CostSums selfish) {
    marginal_delays_.profile =
        AverageMarginalDelays(marginal_delays_.profile, std::move(latest_.load.marginal_delays),
                              kNewMarginalDelayShare, tools_.executor);
    latest_.figures.gap.so = Sums(latest_, choosers_.so, Marginal(latest_), kQuickSample / 4).gap();
    if (Tolled()) return;
    selfish += Sums(latest_, choosers_.so, Experienced(latest_), kQuickSample);
    if (rule_.ReadyForMarginalDelays(number_, selfish.gap().value_or(0))) {
      marginal_delays_.weight = 1;
      rule_.BeginMarginalDelays(number_, Best().figures.total_time);
    }
  }

  bool Converged() {
    if (choosers_.ue.empty() && choosers_.so.empty()) return solution_.converged = true;
    if (problem_.settings.gap <= 0 || !MeetsGap(Best())) return false;
    if (!choosers_.so.empty() && (!Tolled() || !rule_.TotalTimeStalled(number_))) return false;
    Measure(Best());
    return solution_.converged = MeetsGap(Best());
  }

  bool MustStop() const {
    return number_ >= problem_.settings.max_iterations ||
           (problem_.out_of_time && problem_.out_of_time());
  }

  void Move() {
    if (number_ == 1) choosers_.Order(problem_, latest_.load);
    if (std::exchange(improvise_, false)) AdoptFirstPaths(choosers_.guided);
    Iteration& figures = latest_.figures;
    if (Tolled()) {
      figures.moved += mover_.Move(latest_.load, choosers_.so, Marginal(latest_),
                                   pace_.Tolled(number_, figures.total_time), number_);
    }
    figures.moved += mover_.Move(latest_.load, Tolled() ? choosers_.ue : choosers_.guided,
                                 Experienced(latest_), pace_.Selfish(number_), number_);
    if (Tolled() && figures.moved == 0) rule_.NoteStandstill();
    // BR drivers choose in the simulation; starting from their last choice saves them a search.
    AdoptFirstPaths(choosers_.br);
  }

  void AdoptFirstPaths(const std::vector<uint32_t>& vehicles) {
    crew_.Sum(vehicles.size(), [&](size_t at, Crew::Hand& hand) {
      Path& path = problem_.vehicles[vehicles[at]].path;
      const Path chosen = latest_.load.first_paths[vehicles[at]];
      if (chosen.begin() != path.begin()) path = hand.pool->Intern(chosen);
      return 0;
    });
  }

  void Report() {
    solution_.iterations.push_back(latest_.figures);
    if (problem_.on_iteration && !crew_.cancelled()) problem_.on_iteration(latest_.figures);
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
    crew_.SharePools(solution_.paths);
    solution_.load = std::move(best_.load);
    solution_.marginal_delays = std::move(marginal_delays_);
  }

  const SolverTools& tools_;
  Problem problem_;
  Crew crew_;
  Mover mover_;
  Pace pace_;
  StoppingRule rule_;
  Choosers choosers_;
  MarginalDelays marginal_delays_;
  bool improvise_ = false;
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
