#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>

#include "core/assignment/crew.h"
#include "core/assignment/loader.h"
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
struct Outcome {
  const Problem& problem;
  const LoadResult& load;
  std::span<const float> times;  // See TripTimes.
};

// Sums over the `vehicles` of the problem or, if they are more than `most`, estimates the sums
// from a random sample of about that size. `draw` picks the sample.
CostSums SumCosts(const Outcome& outcome, std::span<const uint32_t> vehicles, const Costs& costs,
                  size_t most, int draw, Crew& crew);

}  // namespace rollway
