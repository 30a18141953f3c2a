#include "server/demo/grpc_control_centre.h"

#include <algorithm>
#include <utility>

#include "core/base/status.h"
#include "rollway/v1/ingest.pb.h"
#include "rollway/v1/operations.pb.h"

namespace rollway::demo {
namespace {

absl::Status Broken(Connection::Stream& stream) {
  const absl::Status status = stream.Finish();
  return status.ok() ? absl::UnavailableError("the daemon ended a stream") : status;
}

// Cuts off as many as one request may hold.
template <class Item>
std::span<const Item> TakeSome(std::span<const Item>& items) {
  constexpr size_t kBatch = 5'000;
  const std::span<const Item> some = items.first(std::min(items.size(), kBatch));
  items = items.subspan(some.size());
  return some;
}

}  // namespace

GrpcControlCentre::GrpcControlCentre(Connection& connection, const wire::Codec& codec)
    : connection_(connection),
      codec_(codec),
      counts_(connection.Open(*v1::StreamCountsRequest::descriptor())),
      reroutes_(connection.Watch(v1::WatchReroutesRequest())) {}

absl::Status GrpcControlCentre::AdvanceTo(Seconds time) {
  v1::AdvanceClockRequest request;
  *request.mutable_by() = wire::ToDuration(std::max(0.0, time - now_));
  v1::AdvanceClockResponse response;
  RETURN_IF_ERROR(connection_.Call(request, response, absl::InfiniteDuration()));
  ASSIGN_OR_RETURN(now_, codec_.ReadTime("now", response.now()));
  return absl::OkStatus();
}

absl::Status GrpcControlCentre::ReportCounts(const CountReport& report) {
  const auto& zones = codec_.network().zones();
  v1::StreamCountsRequest request;
  request.set_complete(report.complete);
  for (const DemandRow& row : report.counts) {
    v1::OdCount& count = *request.add_counts();
    count.set_origin(zones[row.origin].id);
    count.set_destination(zones[row.destination].id);
    *count.mutable_start() = codec_.Time(row.start);
    *count.mutable_end() = codec_.Time(row.end);
    count.set_vehicles(row.vehicles);
    count.set_user_class(wire::ToMessage(row.user_class));
  }
  v1::StreamCountsResponse response;
  if (!counts_->Write(request) || !counts_->Read(response)) return Broken(*counts_);
  if (response.rejected().empty()) return absl::OkStatus();
  return absl::InternalError("the daemon refused a count: " + response.rejected(0).reason());
}

absl::Status GrpcControlCentre::ReportIncident(const SupplyChange& incident) {
  v1::ReportIncidentRequest request;
  codec_.Write(incident, *request.mutable_incident());
  return connection_.Call<v1::ReportIncidentResponse>(request).status();
}

absl::StatusOr<Assignments> GrpcControlCentre::Assign(std::span<const Trip> trips) {
  Assignments answers;
  while (!trips.empty()) {
    v1::AssignVehiclesRequest request;
    for (const Trip& trip : TakeSome(trips)) codec_.Write(trip, *request.add_vehicles());
    v1::AssignVehiclesResponse response;
    RETURN_IF_ERROR(connection_.Call(request, response));
    answers.revision = response.revision();
    for (const v1::Assignment& answer : response.assignments()) {
      answers.assignments.push_back(codec_.Read(answer));
    }
  }
  return answers;
}

absl::Status GrpcControlCentre::UpdateVehicles(std::span<const VehicleUpdate> updates) {
  while (!updates.empty()) {
    v1::UpdateVehiclesRequest request;
    for (const VehicleUpdate& update : TakeSome(updates)) {
      v1::VehicleUpdate& added = *request.add_updates();
      added.set_vehicle_id(update.vehicle_id);
      *added.mutable_time() = codec_.Time(update.time);
      codec_.Write(update.links, *added.mutable_link_ids());
      added.set_arrived(update.arrived);
    }
    RETURN_IF_ERROR(connection_.Call<v1::UpdateVehiclesResponse>(request).status());
  }
  return absl::OkStatus();
}

absl::StatusOr<std::vector<Reroute>> GrpcControlCentre::TakeReroutes() {
  v1::GetStatusResponse status;
  RETURN_IF_ERROR(connection_.Call(v1::GetStatusRequest(), status));
  std::vector<Reroute> reroutes;
  while (rerouted_through_ < status.revision()) {
    v1::WatchReroutesResponse response;
    if (!reroutes_->Read(response)) return Broken(*reroutes_);
    for (const v1::Reroute& reroute : response.reroutes()) {
      ASSIGN_OR_RETURN(auto links, codec_.ReadLinks("link_ids", reroute.link_ids()));
      reroutes.push_back({reroute.vehicle_id(), std::move(links), reroute.revision()});
    }
    rerouted_through_ = response.revision();
  }
  return reroutes;
}

}  // namespace rollway::demo
