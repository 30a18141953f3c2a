#pragma once

#include <cstdint>
#include <memory>
#include <vector>

#include "absl/status/status.h"
#include "core/assignment/habitual_paths.h"
#include "core/assignment/loader.h"
#include "core/assignment/solver.h"
#include "core/assignment/traffic_state.h"
#include "core/base/units.h"
#include "core/demand/vehicle.h"
#include "core/formats/scenario.h"
#include "core/formats/scenario_habits.h"
#include "server/replay/control_centre.h"

namespace rollway {

struct RecordingOptions {
  bool record_exits = false;
  bool record_flows = false;
};

// What happened in a SimulatedTraffic, in the form of one simulation of the whole day.
struct Day {
  std::vector<Vehicle> vehicles;  // Those loaded, in order of departure, on their first paths.
  PathOwners paths;
  LoadResult load;  // Of `vehicles`.
  uint64_t unroutable = 0;
  uint64_t intrazonal = 0;
  uint64_t reroutes_taken = 0;
  Seconds total_time = 0;  // Over all vehicles, to their arrival or the end of the day.
};

// A simulated day of real traffic: the scenario's demand and incidents, changed by its [replay].
// It reveals counts when their interval is over, an incident a detection delay after it starts, and
// its end only when that comes. SO and UE drivers ask for paths, and say where they are before each
// solve. BR and PS drivers look after themselves.
class SimulatedTraffic {
 public:
  // The arguments must outlive it. It uses `tools.loader` only within Step, and never while it
  // calls the control centre.
  SimulatedTraffic(const Scenario& scenario, const SolverTools& tools, const HabitualPaths& habits,
                   const RecordingOptions& options, const SignalOverlay& signals = {});
  ~SimulatedTraffic();

  // Drives on by one step, telling `centre` what it may know and asking it for paths.
  absl::Status Step(ControlCentre& centre);
  // Everyone has departed, and has arrived or can never move again.
  bool done() const;
  const TrafficState& state() const;  // Its `time` is the simulation's.

  // Ends the day, done or not.
  Day Finish() &&;

 private:
  class Impl;
  std::unique_ptr<Impl> impl_;
};

}  // namespace rollway
