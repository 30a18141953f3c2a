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

// All that the world can say to whoever guides its traffic: what feeds and gateways could. An error
// ends the day.
class ControlCentre {
 public:
  virtual ~ControlCentre() = default;

  // The world has reached `time`. Returns when the centre has too, and has done what fell due. It
  // is called again with the same time after an incident.
  virtual absl::Status AdvanceTo(Seconds time) = 0;

  virtual absl::Status ReportCounts(const CountReport& report) = 0;
  virtual absl::Status ReportIncident(const SupplyChange& incident) = 0;

  // One answer for each trip. A vehicle without a path finds its own way.
  virtual absl::StatusOr<Assignments> Assign(std::span<const Trip> trips) = 0;
  virtual absl::Status UpdateVehicles(std::span<const VehicleUpdate> updates) = 0;
  // Those issued since the last call, oldest first.
  virtual absl::StatusOr<std::vector<Reroute>> TakeReroutes() = 0;
};

}  // namespace rollway
