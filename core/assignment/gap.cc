#include "core/assignment/gap.h"

#include <algorithm>

#include "core/assignment/choosing_vehicles.h"
#include "core/base/random.h"

namespace rollway {

CostSums SumCosts(const SimulatedIteration& iteration, std::span<const uint32_t> vehicles,
                  const Costs& costs, size_t max_sample, int draw, SearchWorkers& workers) {
  // One vehicle from each of `count` equal runs, which spreads the sample evenly over time.
  const size_t count = std::min(max_sample, vehicles.size());
  if (count == 0) return {};
  const double run = static_cast<double>(vehicles.size()) / static_cast<double>(count);
  // Where the delays are expected ones, a driver's own path is priced on them too.
  const bool expected = iteration.load.expected_delays;
  const CostSums sums = workers.Sum(
      count,
      [&](size_t index, SearchWorkers::Worker& worker) -> CostSums {
        const double within =
            run > 1 ? Uniform(iteration.problem.seed, Purpose("gap sample"), draw, index) : 0;
        const auto pick = static_cast<size_t>((static_cast<double>(index) + within) * run);
        const uint32_t vehicle = vehicles[std::min(pick, vehicles.size() - 1)];
        Seconds paid = iteration.times[vehicle];
        const std::optional<Query> query = ChoiceOf(iteration.problem, iteration.load, vehicle);
        if (!query) return {paid, paid};
        if (expected || costs.marginal_delays != nullptr) {
          const auto own =
              worker.search.Price(*query, iteration.load.first_paths[vehicle].links(), costs);
          if (own) paid = own->cost + (expected ? 0 : paid - own->travel_time);
        }
        const std::optional<Route> best = worker.search.Best(*query, costs, paid);
        return {paid, best ? best->cost : paid};
      },
      64);
  return {sums.paid * run, sums.best * run};
}

}  // namespace rollway
