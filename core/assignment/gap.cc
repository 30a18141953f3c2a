#include "core/assignment/gap.h"

#include <algorithm>
#include <vector>

#include "core/assignment/trips.h"
#include "core/base/random.h"

namespace rollway {

CostSums SumCosts(const Outcome& outcome, std::span<const uint32_t> vehicles, const Costs& costs,
                  size_t most, int draw, Crew& crew) {
  // One vehicle from each of `count` equal runs, which spreads the sample evenly over time.
  const size_t count = std::min(most, vehicles.size());
  if (count == 0) return {};
  const double run = static_cast<double>(vehicles.size()) / static_cast<double>(count);
  const CostSums sums = crew.Sum(
      count,
      [&](size_t index, Crew::Hand& hand) -> CostSums {
        const double within =
            run > 1 ? Uniform(outcome.problem.seed, Purpose("gap sample"), draw, index) : 0;
        const auto pick = static_cast<size_t>((static_cast<double>(index) + within) * run);
        const uint32_t vehicle = vehicles[std::min(pick, vehicles.size() - 1)];
        Seconds paid = outcome.times[vehicle];
        const std::optional<Query> query = ChoiceOf(outcome.problem, outcome.load, vehicle);
        if (!query) return {paid, paid};
        if (costs.marginal_delays != nullptr) {
          const auto own =
              hand.search.Price(*query, outcome.load.first_paths[vehicle].links(), costs);
          if (own) paid += own->cost - own->travel_time;
        }
        const std::optional<Route> best = hand.search.Best(*query, costs, paid);
        return {paid, best ? best->cost : paid};
      },
      64);
  return {sums.paid * run, sums.best * run};
}

}  // namespace rollway
