#pragma once

#include <cstdint>
#include <vector>

#include "core/assignment/solver.h"
#include "core/base/units.h"

namespace rollway {

enum class SolveCause : uint8_t {
  kBoundary,  // A roll boundary is near, or has passed without a plan.
  kIncident,  // The incidents changed, or departures were announced.
  kRefresh,   // A plan between two boundaries, on the latest measurements.
};

// The record of one published solve.
struct Stage {
  // The roll period in which its plan starts: 1 for the one that begins at time zero. A solve
  // for an incident or a refresh shares the number and the boundary of the period that it falls in.
  int64_t number = 0;
  Seconds boundary = 0;
  Seconds start = 0;  // Of its plan: the boundary, or the present moment for a solve after it.
  SolveCause cause = SolveCause::kBoundary;
  uint64_t revision = 0;

  Seconds solve_started = 0;  // On the daemon's clock.
  Seconds published = 0;      // On the daemon's clock.
  Seconds solve_seconds = 0;  // Real time, twin and forecast included.
  bool late = false;          // Published after its boundary.

  int iterations = 0;
  Gap gap;
  bool converged = false;
  uint64_t carried_over = 0;       // Vehicles on the road at `start`.
  uint64_t rerouted = 0;           // Those of them that were given another path.
  uint64_t forecast_vehicles = 0;  // Departures in the stage.
  Seconds total_time = 0;          // Predicted, over both kinds, from `start` on.
  // How soon another plan would pay. kNever unless vehicles are guided and roads are measured.
  Seconds refresh_after = kNever;

  uint64_t link_traversals = 0;
  Seconds load_seconds = 0;  // Real time, as in Solution.
  Seconds route_seconds = 0;
  std::vector<Iteration> progress;  // One for each iteration.
};

// The figures that a solution holds. Its first `carried_over` vehicles were on the road.
inline Stage Summarize(const Solution& solution, uint64_t carried_over = 0) {
  return {.iterations = static_cast<int>(solution.iterations.size()),
          .gap = solution.gap,
          .converged = solution.converged,
          .carried_over = carried_over,
          .forecast_vehicles = solution.vehicles.size() - carried_over,
          .total_time = solution.total_time,
          .link_traversals = solution.link_traversals,
          .load_seconds = solution.load_seconds,
          .route_seconds = solution.route_seconds,
          .progress = solution.iterations};
}

}  // namespace rollway
