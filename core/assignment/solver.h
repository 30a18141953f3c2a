#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <vector>

#include "core/assignment/loader.h"
#include "core/assignment/settings.h"
#include "core/assignment/traffic_state.h"
#include "core/base/executor.h"
#include "core/base/units.h"
#include "core/demand/vehicle.h"
#include "core/network/supply_change.h"
#include "core/routing/router.h"
#include "core/routing/time_profile.h"

namespace rollway {

// What a solve works with. All of it must outlive the solve.
struct SolverTools {
  const Router& router;
  Loader& loader;
  const Executor& executor;
  // Elapsed real seconds, only for reporting where the time went. May be empty.
  std::function<Seconds()> stopwatch;
};

// Experienced cost over best cost, less one. Absent where the class has no vehicle to move.
struct Gap {
  std::optional<double> ue;
  std::optional<double> so;
  bool sampled = false;  // Estimated from a random sample of the vehicles.
};

struct Iteration {
  int number = 0;  // From 1.
  Gap gap;
  Seconds total_time = 0;  // Over all vehicles, from the start state or their departure on.
  uint64_t moved = 0;      // Vehicles given another path after it.
};

// The marginal delays that turn experienced times into marginal times; see Costs.
struct MarginalDelays {
  TimeProfile profile;
  double weight = 0;  // 1 once SO drivers have reached equilibrium and begun to use them.
};

// One stage's assignment (the paper's MUCTDTA).
struct Problem {
  const TrafficState* start = nullptr;  // Required.
  // As in LoadRequest, but a departure's path may be empty: it then starts from its best path on
  // `known_delays`. SO and UE vehicles are moved unless `follows_path` is set; those on the road
  // choose again from the end of their link, and leave their path only for a real gain.
  std::vector<Vehicle> vehicles;
  PathOwners paths;  // Of every path that `start` does not own; the solution takes them over.
  const SupplyOverlay* incidents = nullptr;
  const Calibration* calibration = nullptr;
  // The end of the cool-down. Vehicles still on the road are charged their remaining time.
  Seconds until = kNever;

  // From an earlier solve, for a warm start. Without marginal delays, SO drivers first go to
  // equilibrium.
  const TimeProfile* known_delays = nullptr;
  const MarginalDelays* known_marginal_delays = nullptr;

  // Turns a simulation's delays into predicted ones, on which paths are then chosen and trips are
  // timed. May be empty.
  std::function<void(TimeProfile&)> correct_delays;

  SolverSettings settings;
  uint64_t seed = 1;
  bool record_exits = false;
  bool record_delays = true;  // If not, the solution has them only where the solve needed them.
  Seconds flow_interval = 0;

  std::function<void(const Iteration&)> on_iteration;
  // Asked after each iteration; true ends the solve with the best iterate so far.
  std::function<bool()> out_of_time;
  // Asked often, from any thread; true abandons the solve.
  std::function<bool()> cancelled;
};

// The best iterate.
struct Solution {
  // The problem's, in order, less the unroutable, each with the path that it set out on.
  std::vector<Vehicle> vehicles;
  PathOwners paths;
  uint64_t unroutable = 0;  // Departures with no path even when nothing is closed.
  LoadResult load;          // Of `vehicles`, with delays.
  MarginalDelays marginal_delays;

  Gap gap;
  Seconds total_time = 0;
  bool converged = false;
  std::vector<Iteration> iterations;  // One for each simulation.
  uint64_t link_traversals = 0;       // Over all of them.
  Seconds load_seconds = 0;           // By the stopwatch.
  Seconds route_seconds = 0;
};

// Returns nothing only if it was cancelled.
std::optional<Solution> Solve(const SolverTools& tools, Problem problem);

}  // namespace rollway
