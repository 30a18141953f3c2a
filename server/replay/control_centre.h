#pragma once

#include <span>
#include <vector>

#include "absl/status/statusor.h"
#include "core/base/units.h"
#include "core/guidance/assigner.h"
#include "core/guidance/trip.h"
#include "core/horizon/forecaster.h"
#include "core/network/supply_change.h"

namespace rollway {

// What simulated feeds and gateways can tell and ask whoever guides their traffic. By default,
// reports are ignored and nobody is rerouted. An error ends the day.
class ControlCentre {
 public:
  virtual ~ControlCentre() = default;

  // The simulation has reached `time`. Returns when the centre has too, and has done what fell due.
  // It is called again with the same time after an incident.
  virtual absl::Status AdvanceTo(Seconds /*time*/) { return {}; }

  virtual absl::Status ReportCounts(const CountReport& /*report*/) { return {}; }
  virtual absl::Status ReportIncident(const SupplyChange& /*incident*/) { return {}; }

  // One answer for each trip. A vehicle without a path finds its own way.
  virtual absl::StatusOr<Assignments> Assign(std::span<const Trip> trips) = 0;
  virtual absl::Status UpdateVehicles(std::span<const VehicleUpdate> /*updates*/) { return {}; }
  // Those issued since the last call, oldest first.
  virtual absl::StatusOr<std::vector<Reroute>> TakeReroutes() { return std::vector<Reroute>(); }
};

}  // namespace rollway
