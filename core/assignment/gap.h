#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>

#include "core/assignment/loader.h"
#include "core/assignment/search_workers.h"
#include "core/assignment/solver.h"
#include "core/routing/costs.h"

namespace rollway {

// What some vehicles paid, and what their best paths through the whole network would have cost.
struct CostSums {
  double paid = 0;
  double best = 0;

  void operator+=(const CostSums& other) {
    paid += other.paid;
    best += other.best;
  }
  std::optional<double> gap() const {
    return best > 0 ? std::optional((paid / best) - 1) : std::nullopt;
  }
};

// One simulation, as the searches after it see it.
struct SimulatedIteration {
  const Problem& problem;
  const LoadResult& load;
  std::span<const float> times;  // See TripTimes.
};

// Sums over the `vehicles` of the problem or, if they are more than `max_sample`, estimates the
// sums from a random sample of about that size. `draw` picks the sample.
CostSums SumCosts(const SimulatedIteration& iteration, std::span<const uint32_t> vehicles,
                  const Costs& costs, size_t max_sample, int draw, SearchWorkers& workers);

}  // namespace rollway
