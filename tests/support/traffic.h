#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "core/assignment/loader.h"
#include "core/assignment/solver.h"
#include "core/network/supply_change.h"
#include "core/routing/router.h"
#include "simulator/simulator.h"
#include "simulator/tbb_executor.h"

namespace rollway::testing {

// Vehicles and incidents on a network drawn with AsciiMap. Roads and paths are named by their
// lettered nodes, so a test reads the same when the roads are cut into pieces.
class Traffic {
 public:
  explicit Traffic(Network network, const SimulatorOptions& options = {}, size_t threads = 1);

  // One vehicle along `nodes`, as in "ABC".
  Vehicle& Send(std::string_view nodes, Seconds depart, UserClass user_class = UserClass::kPs);
  // An even flow over [from, to), each vehicle in the middle of its share of the time.
  void Flow(std::string_view nodes, double per_hour, Seconds from, Seconds to,
            UserClass user_class = UserClass::kPs);
  // The same with arrivals at random, as a Poisson process.
  void RandomFlow(std::string_view nodes, double per_hour, Seconds from, Seconds to);
  // Leaves a share of the capacity at the end of a road.
  SupplyChange& Restrict(std::string_view road, double share, Seconds from, Seconds to = kNever);
  // Bars entry to a road.
  SupplyChange& Close(std::string_view road, Seconds from, Seconds to = kNever);
  // Closes the turn at the middle one of three nodes, as in "ABC".
  void CloseTurn(std::string_view nodes, Seconds from, Seconds to = kNever);

  // Each of these sorts `vehicles` by departure, and records everything.
  const LoadResult& Run(Seconds until = kNever);
  Solution Solve(const SolverSettings& settings = {});
  // What those two would hand on. Both last until the next such call.
  LoadRequest Request(Seconds until = kNever);
  Problem MakeProblem(const SolverSettings& settings = {});

  // About the last Run.
  double VehicleHours() const;
  // Beyond the free-flow times of the paths on which they were sent.
  double DelayHours() const;
  std::vector<Seconds> ExitTimes(std::string_view road) const;
  double PassedPerHour(std::string_view road, Seconds from, Seconds to) const;
  std::vector<Exit> ExitsOf(size_t vehicle) const;
  std::string Driven(size_t vehicle) const;

  SolverTools tools() { return {router, simulator, executor}; }

  const Network network;
  const TbbExecutor executor;
  const Router router;
  Simulator simulator;
  const std::shared_ptr<PathPool> pool = std::make_shared<PathPool>();
  std::vector<Vehicle> vehicles;
  std::vector<SupplyChange> incidents;
  TrafficState start;
  SupplyOverlay overlay;
  LoadResult result;
};

}  // namespace rollway::testing
