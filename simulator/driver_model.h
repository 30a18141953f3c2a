#pragma once

#include <memory>
#include <optional>
#include <span>

#include "core/assignment/settings.h"
#include "core/demand/vehicle.h"
#include "core/network/path.h"
#include "core/routing/router.h"
#include "core/routing/zone_times.h"
#include "simulator/road_queues.h"
#include "simulator/traffic_info.h"

namespace rollway::sim {

// The choices that drivers make on the road, on current times. One for each thread.
class DriverModel {
 public:
  DriverModel(const Router& router, TrafficInfo& traffic_info, const BrSettings& settings,
              uint64_t seed);

  // Begins a run, and returns the pool that will hold the paths chosen in it.
  std::shared_ptr<const PathPool> Begin(std::span<const Vehicle> vehicles);

  // The currently best path for a vehicle at its origin; `path` if none is better.
  Path ChooseAtOrigin(const Vehicle& vehicle, Path path, Tick now);

  // Equation 1 of Peeta and Mahmassani (1995), for the BR driver at the front of a lane group:
  // switches to the best path if it saves more than both the driver's band and minimum saving, and
  // this group serves its first turn.
  void Reconsider(QueueId group, Slot& slot, Tick now);

  // Finds a way round the closures for a vehicle at the end of its link, if there is one.
  bool Detour(Slot& slot, Tick now);

 private:
  // Without turn delays, and infinite through a closure. `from` is the link before the path, if
  // any. `last` gets the path's last link.
  float TimeAlong(LinkId from, const LinkId* path, LinkId& last) const;
  ZoneTimes& CurrentTimesToZones();
  Query QueryFromNode(const Slot& slot, Tick now) const;
  std::optional<Route> Best(const Query& query, Seconds limit);
  void Switch(QueueId group, Slot& slot, Seconds remaining, Tick now);

  const Router& router_;
  TrafficInfo& traffic_info_;
  BrSettings settings_;
  uint64_t seed_;
  float min_band_;  // Over all drivers.
  float min_saving_;
  PathSearch search_;
  ZoneTimes zone_times_;
  uint64_t zone_times_version_ = 0;
  std::span<const Vehicle> vehicles_;
  std::shared_ptr<PathPool> pool_;
};

}  // namespace rollway::sim
