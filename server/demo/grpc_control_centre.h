#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "server/client/connection.h"
#include "server/replay/control_centre.h"
#include "server/wire/codec.h"

namespace rollway::demo {

// A daemon on the manual clock, reached through its gRPC API as feeds and gateways reach it.
class GrpcControlCentre : public ControlCentre {
 public:
  // The arguments must outlive it.
  GrpcControlCentre(Connection& connection, const wire::Codec& codec);

  absl::Status AdvanceTo(Seconds time) override;
  absl::Status ReportCounts(const CountReport& report) override;
  absl::Status ReportIncident(const SupplyChange& incident) override;
  absl::StatusOr<Assignments> Assign(std::span<const Trip> trips) override;
  absl::Status UpdateVehicles(std::span<const VehicleUpdate> updates) override;
  absl::StatusOr<std::vector<Reroute>> TakeReroutes() override;

 protected:
  Connection& connection() const { return connection_; }
  const wire::Codec& codec() const { return codec_; }

 private:
  Connection& connection_;
  const wire::Codec& codec_;
  std::unique_ptr<Connection::Stream> counts_;
  std::unique_ptr<Connection::Stream> reroutes_;
  uint64_t rerouted_through_ = 0;
  Seconds now_ = 0;
};

}  // namespace rollway::demo
