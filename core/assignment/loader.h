#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "core/assignment/lane_group_corrections.h"
#include "core/assignment/traffic_state.h"
#include "core/base/ids.h"
#include "core/base/units.h"
#include "core/demand/vehicle.h"
#include "core/network/path.h"
#include "core/network/supply_change.h"
#include "core/routing/time_profile.h"

namespace rollway {

namespace store::v3 {
class SimulatorMemory;
}

// PS drivers set out round a closure once it has stood this long, as the news of it has spread.
inline constexpr Seconds kClosureKnownAfter = kHour;

// One simulation.
struct LoadRequest {
  const TrafficState* start = nullptr;  // Required.
  // Those of `start` in their order, perhaps with other paths from their present link on, and
  // then the departures in order of time. A departure before the start leaves at the start. Every
  // path joins up and is not empty; BR drivers set out on the currently best one instead.
  std::span<const Vehicle> vehicles;
  const SupplyOverlay* incidents = nullptr;
  const Calibration* calibration = nullptr;  // Its added times count as delays.
  // It stops here, or with kNever when the network is empty or nothing can move any more.
  Seconds until = kNever;
  // Has the SO and UE drivers who may be moved set out on the currently best path too.
  bool start_on_current_best = false;

  // What to record besides arrivals.
  bool save_state = false;  // Needs a finite `until`; later departures are not in the state.
  bool delays = false;
  bool marginal_delays = false;  // Needs `delays`.
  bool exits = false;
  Seconds flow_interval = 0;  // The width of the intervals in `flows`; 0 records none.

  // Asked every few simulated seconds; true abandons the simulation.
  std::function<bool()> cancelled;
};

// One link in one interval.
struct LinkFlow {
  uint32_t entered = 0;
  uint32_t left = 0;
  float travel_time = 0;  // Seconds on the link, summed over those that left.
  uint32_t queue = 0;     // At the interval's end: vehicles on it for longer than free flow takes.
};

struct LinkFlows {
  Seconds start = 0;  // Of the first interval: a multiple of `interval`.
  Seconds interval = 0;
  std::vector<IdVector<LinkId, LinkFlow>> intervals;
};

// A vehicle leaves a queue.
struct Exit {
  Seconds time = 0;
  uint32_t vehicle = 0;  // Its place in the request.
  QueueId queue;         // An origin queue when it enters the network, then its lane groups.
};

// Vectors by vehicle follow the order of the request.
struct LoadResult {
  Seconds end = 0;
  bool cancelled = false;
  std::vector<Seconds> arrivals;  // kNever for a vehicle that did not arrive.

  // What each vehicle that did not arrive has left, from the link it is on or waits to enter.
  struct Unfinished {
    uint32_t vehicle = 0;
    Path path;
    Position position;
  };
  std::vector<Unfinished> unfinished;  // In order of vehicle; later departures are left out.
  // For the vehicles of the start state: when each left the queue that it was in, or kNever.
  std::vector<Seconds> first_exits;
  // The path on which each vehicle set out: the request's, but for BR drivers and closures.
  std::vector<Path> first_paths;
  PathOwners paths;  // Holds the paths made on the way. The others are the request's own.

  uint64_t link_traversals = 0;
  uint64_t overflow_moves = 0;

  std::optional<TrafficState> state;  // At `until`. It owns all its paths.
  TimeProfile delays;                 // See Costs. Its first knot is at or before the start.
  TimeProfile marginal_delays;
  bool expected_delays = false;  // Some are means over chance, and not the times driven.
  // With `delays`: the mean time between exits while vehicles were queued, or 0 if none were.
  IdVector<QueueId, float> queued_headways;
  std::vector<Exit> exits;  // By vehicle, and for each in the order driven.
  LinkFlows flows;
};

// Dynamic network loading: drives vehicles along their paths. One call at a time.
class Loader {
 public:
  virtual ~Loader() = default;

  // The result depends on the request alone, and a run continued from a saved state is identical
  // to an unbroken one.
  virtual LoadResult Load(const LoadRequest& request) = 0;

  // The stored form of the memory of a state that it saved. Null if that no longer fits.
  virtual void Write(const LoaderMemory& /*memory*/,
                     store::v3::SimulatorMemory& /*message*/) const {}
  virtual std::shared_ptr<const LoaderMemory> Read(
      const store::v3::SimulatorMemory& /*message*/) const {
    return nullptr;
  }
};

}  // namespace rollway
