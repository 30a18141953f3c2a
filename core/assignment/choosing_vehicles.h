#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

#include "core/assignment/loader.h"
#include "core/assignment/search_workers.h"
#include "core/assignment/solver.h"
#include "core/routing/router.h"

// A problem's vehicles as trips to be routed and timed.
namespace rollway {

// From when a vehicle's time counts: its departure, or the start if that is later.
inline Seconds CountsFrom(const Problem& problem, size_t vehicle) {
  const bool carried = vehicle < problem.start->positions.size();
  return carried ? problem.start->time
                 : std::max(problem.start->time, problem.vehicles[vehicle].depart);
}

// When a vehicle's choice takes effect: at its departure, or when it left its queue in `load`.
inline Seconds ChoosesAt(const Problem& problem, const LoadResult& load, size_t vehicle) {
  if (vehicle >= load.first_exits.size()) return CountsFrom(problem, vehicle);
  return load.first_exits[vehicle] < kNever ? load.first_exits[vehicle] : problem.start->time;
}

// The vehicles that choose their paths, as indices into a problem's vehicles.
struct VehiclesByClass {
  VehiclesByClass() = default;
  explicit VehiclesByClass(const Problem& problem);

  // Puts `so` and `ue` in the order in which they choose in `load`, and merges them into `guided`.
  void Order(const Problem& problem, const LoadResult& load);

  std::vector<uint32_t> so;
  std::vector<uint32_t> ue;
  std::vector<uint32_t> guided;
  std::vector<uint32_t> br;  // Only those that have yet to depart.
};

// The choice that a vehicle has, which starts at or before CountsFrom. A vehicle on the road has
// none if it never left its queue in `load`.
std::optional<Query> ChoiceOf(const Problem& problem, const LoadResult& load, size_t vehicle);

// Gives every departure a path, and moves SO and UE vehicles off paths that meet a closure.
// Removes those that have no path at all, and returns how many.
uint64_t FindFirstPaths(Problem& problem, SearchWorkers& workers);

// Each vehicle's time in a simulation, from CountsFrom on. One that did not arrive is charged what
// the rest of its path takes on the delays recorded.
std::vector<float> TripTimes(const Problem& problem, const LoadResult& load,
                             SearchWorkers& workers);

// Applies the problem's `correct_delays` to `load`, and adds to each of its TripTimes what that
// changes along the vehicle's path.
void CorrectTimes(const Problem& problem, LoadResult& load, std::vector<float>& times,
                  SearchWorkers& workers);

}  // namespace rollway
