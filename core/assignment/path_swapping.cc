#include "core/assignment/path_swapping.h"

#include <algorithm>

#include "core/assignment/choosing_vehicles.h"
#include "core/base/random.h"

namespace rollway {
namespace {

// A vehicle on the road leaves its advised path only if it saves both this time and this share.
constexpr Seconds kMinGain = 15;
constexpr double kMinShareGained = 0.02;
// Others' moves do not leave a driver this far from the best path, so one who is was passed over.
constexpr double kSavingOnceSettled = 0.25;

// Vehicles that choose within this time of each other do so in parallel, on the same delays.
constexpr Seconds kBatchSpan = 20;
constexpr size_t kTaskSize = 16;
// The link costs behind the searches' A* bounds are estimated again this often.
constexpr Seconds kBoundsSpan = 4 * kMinute;

}  // namespace

PathSwapper::PathSwapper(const Router& router, Problem& problem, SearchWorkers& workers)
    : router_(router),
      problem_(problem),
      workers_(workers),
      anticipated_(router, problem.incidents) {
  for (size_t index = 0; index < problem.start->positions.size(); ++index) {
    advised_.push_back(problem.vehicles[index].path);
  }
}

Path PathSwapper::BetterPath(const Candidate& candidate, const Query& query, const Costs& costs,
                             SearchWorkers::Worker& worker) const {
  const auto price = [&](Path path) {
    const std::optional<Route> route = worker.search.Price(query, path.links(), costs);
    return route ? route->cost : kNever;
  };
  const Path present = problem_.vehicles[candidate.vehicle].path;
  const std::optional<Route> best =
      worker.search.Best(query, costs, price(present) * (1 - candidate.saving));
  if (!best) return {};
  if (candidate.vehicle < advised_.size()) {
    const Path advised = advised_[candidate.vehicle];
    if (price(advised) - best->cost < std::max(kMinGain, kMinShareGained * best->cost)) {
      return advised == present ? Path() : advised;
    }
  }
  return worker.pool->Intern(best->links);
}

uint64_t PathSwapper::MoveBatch(const LoadResult& load, std::span<const Candidate> batch,
                                const Costs& costs, bool looks_ahead) {
  const size_t tasks = (batch.size() + kTaskSize - 1) / kTaskSize;
  changes_.resize(std::max(changes_.size(), tasks));
  for (size_t task = 0; task < tasks; ++task) changes_[task].clear();
  const uint64_t moved = workers_.Sum(
      batch.size(),
      [&](size_t at, SearchWorkers::Worker& worker) -> uint64_t {
        if (at + 2 < batch.size()) {
          __builtin_prefetch(&problem_.vehicles[batch[at + 2].vehicle]);
          __builtin_prefetch(problem_.vehicles[batch[at + 1].vehicle].path.begin());
        }
        const std::optional<Query> query = ChoiceOf(problem_, load, batch[at].vehicle);
        if (!query) return 0;
        Costs own = costs;
        if (looks_ahead) own.guide = &worker.guide;
        const Path better = BetterPath(batch[at], *query, own, worker);
        if (better.empty()) return 0;
        const Path before = std::exchange(problem_.vehicles[batch[at].vehicle].path, better);
        if (looks_ahead) {
          anticipated_.Describe(*query, before, -1, changes_[at / kTaskSize]);
          anticipated_.Describe(*query, better, 1, changes_[at / kTaskSize]);
        }
        return 1;
      },
      kTaskSize);
  if (looks_ahead && moved > 0) anticipated_.Apply({changes_.data(), tasks}, workers_.executor());
  return moved;
}

void PathSwapper::UpdateBounds(Seconds time, const Costs& costs, float mean_weight) {
  anticipated_.Estimate(time, costs, mean_weight, estimates_);
  router_.hierarchy().Customise(estimates_, metric_);
  workers_.GuideBy(metric_);
}

uint64_t PathSwapper::Move(const LoadResult& load, std::span<const uint32_t> vehicles, Costs costs,
                           const MoveRule& rule, int iteration) {
  // The random draw fixes the saving that a vehicle needs in order to move, so most vehicles need
  // no search, and the others a bounded one.
  std::vector<Candidate> candidates;
  const uint64_t seed = HashKeys(problem_.seed, iteration);
  for (size_t at = 0; at < vehicles.size(); ++at) {
    const double draw = Uniform(seed, Purpose("move"), vehicles[at]);
    if (draw >= rule.max_chance) continue;
    const double least = at < rule.settled ? kSavingOnceSettled : 0;
    candidates.push_back(
        {vehicles[at], static_cast<float>(std::max(least, 1e-6 + (draw / rule.slope)))});
  }
  if (candidates.empty()) return 0;
  if (!rule.looks_ahead) return MoveBatch(load, candidates, costs, false);

  if (std::exchange(anticipated_iteration_, iteration) != iteration) anticipated_.Reset(load);
  costs.delays = &anticipated_.delays();
  const auto chooses_at = [&](const Candidate& c) { return ChoosesAt(problem_, load, c.vehicle); };
  const size_t largest = std::max(kTaskSize, candidates.size() / 64);
  uint64_t moved = 0;
  Seconds bounds_until = -kNever;
  for (std::span<const Candidate> rest = candidates; !rest.empty() && !workers_.cancelled();) {
    const Seconds time = chooses_at(rest.front());
    if (time >= bounds_until) {
      UpdateBounds(time, costs, rule.mean_weight);
      bounds_until = time + kBoundsSpan;
    }
    size_t size = 1;
    while (size < std::min(largest, rest.size()) && chooses_at(rest[size - 1]) < time + kBatchSpan)
      size += kTaskSize / 4;
    size = std::min(size, rest.size());
    moved += MoveBatch(load, rest.first(size), costs, true);
    rest = rest.subspan(size);
  }
  return moved;
}

}  // namespace rollway
