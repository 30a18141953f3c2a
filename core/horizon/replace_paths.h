#pragma once

#include <algorithm>
#include <cstddef>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "core/assignment/solver.h"
#include "core/demand/vehicle.h"
#include "core/network/path.h"
#include "core/routing/router.h"

namespace rollway {

// Calls `find(vehicle, search)` for each vehicle, in parallel. Where it returns a Route, that
// becomes the vehicle's path, held by a pool that joins `owners`.
template <class Find>
void ReplacePaths(const SolverTools& tools, std::span<Vehicle> vehicles, PathOwners& owners,
                  Find find) {
  constexpr size_t kBatch = 512;
  struct Worker {
    std::optional<PathSearch> search;
    std::shared_ptr<PathPool> pool = std::make_shared<PathPool>();
  };
  std::vector<Worker> workers(tools.executor.workers());
  tools.executor.ForEach((vehicles.size() + kBatch - 1) / kBatch, [&](size_t batch, size_t index) {
    Worker& worker = workers[index];
    if (!worker.search) worker.search.emplace(tools.router);
    for (size_t i = batch * kBatch; i < std::min(vehicles.size(), (batch + 1) * kBatch); ++i) {
      const std::optional<Route> route = find(vehicles[i], *worker.search);
      if (route) vehicles[i].path = worker.pool->Intern(route->links);
    }
  });
  for (const Worker& worker : workers) {
    if (worker.pool->stored_links() > 0) owners.push_back(worker.pool);
  }
}

// Gives each vehicle without a path its best one, on `costs` if it is guided and otherwise in free
// flow. Removes those that have none, or whose search was cancelled.
inline void FillMissingPaths(const SolverTools& tools, const Costs& costs,
                             const std::function<bool()>& cancelled, std::vector<Vehicle>& vehicles,
                             PathOwners& owners) {
  ReplacePaths(tools, vehicles, owners, [&](const Vehicle& vehicle, PathSearch& search) {
    std::optional<Route> route;
    if (!vehicle.path.empty() || (cancelled && cancelled())) return route;
    if (IsGuided(vehicle.user_class)) route = search.Best(DepartureQuery(vehicle), costs);
    return route ? route : search.Best(DepartureQuery(vehicle), Costs());
  });
  std::erase_if(vehicles, [](const Vehicle& vehicle) { return vehicle.path.empty(); });
}

}  // namespace rollway
