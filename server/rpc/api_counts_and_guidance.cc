// The calls that carry counts and vehicles.
#include <utility>
#include <vector>

#include "core/base/status.h"
#include "server/rpc/api.h"
#include "server/rpc/batch_outcome.h"

namespace rollway {
namespace {

absl::StatusOr<DemandRow> ReadCount(const wire::Codec& codec, const v1::OdCount& count,
                                    Seconds now) {
  DemandRow row{.vehicles = count.vehicles(), .start = now, .end = now};
  ASSIGN_OR_RETURN(row.origin, codec.ReadZone("origin", count.origin()));
  ASSIGN_OR_RETURN(row.destination, codec.ReadZone("destination", count.destination()));
  ASSIGN_OR_RETURN(row.user_class, wire::ReadUserClass(count.user_class()));
  if (count.has_start()) {
    ASSIGN_OR_RETURN(row.start, codec.ReadTime("start", count.start(), now, wire::kTrafficReach));
  }
  if (count.has_end()) {
    ASSIGN_OR_RETURN(row.end, codec.ReadTime("end", count.end(), now, wire::kTrafficReach));
  }
  return row;
}

}  // namespace

Api::Api(const Scenario& scenario, const Clock& clock, Engine& engine, feeds::Poller& feeds,
         WorkQueues* work_queues)
    : scenario_(scenario),
      clock_(clock),
      engine_(engine),
      feeds_(feeds),
      work_queues_(work_queues),
      codec_(*scenario.network, scenario.calendar),
      evaluator_(scenario, engine, work_queues) {}

template <class Request, class Reply>
absl::Status Api::TakeCounts(const Request& request, Reply& response) {
  const Seconds now = engine_.Now();
  BatchOutcome outcome;
  std::vector<DemandRow> rows = outcome.Read(
      request.counts(), [&](const v1::OdCount& count) { return ReadCount(codec_, count, now); });
  const bool whole = std::cmp_equal(rows.size(), request.counts_size());
  return outcome.Write(engine_.ReportCounts({std::move(rows), request.complete() && whole}),
                       response);
}

absl::Status Api::Handle(const v1::StreamCountsRequest& request,
                         v1::StreamCountsResponse& response) {
  return TakeCounts(request, response);
}

absl::Status Api::Handle(const v1::ReportCountsRequest& request,
                         v1::ReportCountsResponse& response) {
  return TakeCounts(request, response);
}

absl::Status Api::Handle(const v1::GetPathSetRequest& request, v1::GetPathSetResponse& response) {
  response.set_stale(stale());
  ASSIGN_OR_RETURN(const Trip trip, codec_.Read(request, engine_.Now()));
  ASSIGN_OR_RETURN(const PathSet set, engine_.PathsFor(trip));
  codec_.Write(set, response);
  return absl::OkStatus();
}

absl::Status Api::Handle(const v1::AssignVehiclesRequest& request,
                         v1::AssignVehiclesResponse& response, const Caller& caller) {
  response.set_stale(stale());
  const auto assign = [&](std::span<Trip> trips) {
    for (Trip& trip : trips) {
      trip.vehicle_id = engine_.KeyOf(caller.owner(), std::move(trip.vehicle_id), &trip.ends);
    }
    return engine_.Assign(trips);
  };
  codec_.Answer(request, engine_.Now(), assign, response);
  return absl::OkStatus();
}

absl::Status Api::Handle(const v1::ReportAssignmentsRequest& request,
                         v1::ReportAssignmentsResponse& response, const Caller& caller) {
  const Seconds now = engine_.Now();
  const auto read = [&](const v1::AssignedVehicle& message) -> absl::StatusOr<AssignedTrip> {
    RETURN_IF_ERROR(wire::CheckLinkCount(message.link_ids_size()));
    AssignedTrip assigned;
    ASSIGN_OR_RETURN(assigned.trip, codec_.Read(message.vehicle(), now));
    ASSIGN_OR_RETURN(assigned.links, codec_.ReadLinks("link_ids", message.link_ids()));
    Trip& trip = assigned.trip;
    trip.vehicle_id = engine_.KeyOf(caller.owner(), std::move(trip.vehicle_id), &trip.ends);
    return assigned;
  };
  BatchOutcome outcome;
  return outcome.Write(engine_.ReportAssignments(outcome.Read(request.assignments(), read)),
                       response);
}

absl::Status Api::Handle(const v1::UpdateVehiclesRequest& request,
                         v1::UpdateVehiclesResponse& response, const Caller& caller) {
  const Seconds now = engine_.Now();
  const auto read = [&](const v1::VehicleUpdate& message) -> absl::StatusOr<VehicleUpdate> {
    RETURN_IF_ERROR(wire::CheckLength("vehicle_id", message.vehicle_id(), wire::kLongestId));
    RETURN_IF_ERROR(wire::CheckLinkCount(message.link_ids_size()));
    VehicleUpdate update{.vehicle_id = engine_.KeyOf(caller.owner(), message.vehicle_id(), nullptr),
                         .time = now,
                         .arrived = message.arrived()};
    if (message.has_time()) {
      ASSIGN_OR_RETURN(update.time,
                       codec_.ReadTime("time", message.time(), now, wire::kTrafficReach));
    }
    if (!update.arrived) {
      ASSIGN_OR_RETURN(update.links, codec_.ReadLinks("link_ids", message.link_ids()));
    }
    return update;
  };
  BatchOutcome outcome;
  return outcome.Write(engine_.UpdateVehicles(outcome.Read(request.updates(), read)), response);
}

}  // namespace rollway
