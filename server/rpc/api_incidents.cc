// The calls that change incidents, and the record of who made them.

#include <cmath>
#include <utility>
#include <vector>

#include "absl/strings/str_cat.h"
#include "core/base/status.h"
#include "core/formats/input.h"
#include "server/feeds/feed_codec.h"
#include "server/rpc/api.h"
#include "server/wire/limits.h"

namespace rollway {
namespace {

constexpr uint32_t kMaxLanesBlocked = 32;
constexpr double kSlowestKph = 1;
constexpr double kFastestKph = 500;
constexpr uint32_t kUsualChanges = 100;
constexpr size_t kMaxChangeBytes = 3'000'000;

// What a caller may send. The engine checks that it makes sense.
absl::Status CheckLimits(const wire::Codec& codec, const v1::Incident& incident, Seconds now) {
  RETURN_IF_ERROR(wire::CheckLength("id", incident.id(), wire::kLongestId));
  RETURN_IF_ERROR(
      wire::CheckLength("description", incident.description(), wire::kLongestDescription));
  RETURN_IF_ERROR(wire::CheckLinkCount(incident.link_ids_size() + incident.closed_turns_size()));
  if (incident.has_start()) {
    RETURN_IF_ERROR(codec.ReadTime("start", incident.start(), now, wire::kIncidentReach).status());
  }
  if (incident.has_end()) {
    RETURN_IF_ERROR(codec.ReadTime("end", incident.end(), now, wire::kIncidentReach).status());
  }
  if (incident.lanes_blocked() > kMaxLanesBlocked) {
    return absl::InvalidArgumentError("lanes_blocked must be at most 32");
  }
  if (const double kph = incident.speed_kph();
      incident.has_speed_kph() && (std::isnan(kph) || kph < kSlowestKph || kph > kFastestKph)) {
    return absl::InvalidArgumentError("speed_kph must be from 1 to 500");
  }
  return absl::OkStatus();
}

v1::ChangeKind ToMessage(IncidentChange::Kind kind) {
  if (kind == IncidentChange::Kind::kReported) return v1::CHANGE_KIND_REPORTED;
  return kind == IncidentChange::Kind::kReplaced ? v1::CHANGE_KIND_REPLACED
                                                 : v1::CHANGE_KIND_CLEARED;
}

}  // namespace

absl::StatusOr<SupplyChange> Api::ReadIncident(const v1::Incident& message) const {
  const Seconds now = engine_.Now();
  RETURN_IF_ERROR(CheckLimits(codec_, message, now));
  ASSIGN_OR_RETURN(SupplyChange incident, codec_.Read(message, now));
  if (message.has_position()) {
    if (!incident.links.empty()) {
      return absl::InvalidArgumentError("position: give either this or link_ids");
    }
    ASSIGN_OR_RETURN(incident.links, feeds::LinksAt(feeds_.roads(), message.position()));
  }
  return incident;
}

template <class Request, class Reply>
absl::Status Api::Submit(IncidentRequest changes, const Request& request, const Caller& caller,
                         Reply& response) {
  using enum SupplySource::Kind;
  changes.by = caller.name;
  changes.source = {(caller.roles & roles::kOperator) != 0 ? kOperator : kFeed, caller.group};
  if (request.has_base_revision()) changes.base_revision = request.base_revision();
  ASSIGN_OR_RETURN(const IncidentReceipt receipt, engine_.ChangeIncidents(changes));
  response.set_revision(receipt.revision);
  if constexpr (requires { response.warnings(); }) {
    for (const std::string& warning : receipt.warnings) response.add_warnings(warning);
    codec_.Write(receipt.closed_links, *response.mutable_closed_link_ids());
  }
  return absl::OkStatus();
}

template <class Request, class Reply>
absl::Status Api::TakeIncident(const Request& request, Reply& response, const Caller& caller) {
  if (!request.has_incident()) return absl::InvalidArgumentError("incident is missing");
  const v1::Incident& message = request.incident();
  ASSIGN_OR_RETURN(const SupplyChange incident, ReadIncident(message));
  RETURN_IF_ERROR(
      Submit({.reports = {{incident, message.has_start()}}}, request, caller, response));
  if (message.has_position()) codec_.Write(incident.links, *response.mutable_link_ids());
  return absl::OkStatus();
}

absl::Status Api::Handle(const v1::StreamIncidentsRequest& request,
                         v1::StreamIncidentsResponse& response, const Caller& caller) {
  const absl::Status status = TakeIncident(request, response, caller);
  if (!status.ok()) *response.mutable_error() = wire::ToError(status);
  return absl::OkStatus();
}

absl::Status Api::Handle(const v1::ReportIncidentRequest& request,
                         v1::ReportIncidentResponse& response, const Caller& caller) {
  return TakeIncident(request, response, caller);
}

absl::Status Api::Handle(const v1::ClearIncidentRequest& request,
                         v1::ClearIncidentResponse& response, const Caller& caller) {
  if (request.id().empty()) return absl::InvalidArgumentError("id is missing");
  return Submit({.clears = {request.id()}}, request, caller, response);
}

absl::Status Api::Handle(const v1::ApplyResponseRequest& request,
                         v1::ApplyResponseResponse& response, const Caller& caller) {
  if (!request.has_response()) return absl::InvalidArgumentError("response is missing");
  if (request.response().guidance_off()) {
    return absl::InvalidArgumentError(
        "response.guidance_off can only be evaluated; guidance is turned off at the gateways");
  }
  const absl::StatusOr<Response> given = ReadResponse(request.response());
  const absl::Status sound =
      given.ok() ? EffectOf(*given, engine_.guidance()->incidents, engine_.Now()).status()
                 : given.status();
  if (!sound.ok()) return {sound.code(), absl::StrCat("response.", sound.message())};
  return Submit({.reports = given->reports, .clears = given->clear}, request, caller, response);
}

absl::Status Api::Handle(const v1::ListIncidentChangesRequest& request,
                         v1::ListIncidentChangesResponse& response) {
  const uint32_t wanted = request.limit() == 0 ? kUsualChanges : request.limit();
  size_t bytes = 0;
  uint64_t last = 0;
  for (const IncidentChange& change : engine_.IncidentChanges(request.id(), SIZE_MAX)) {
    if (request.before_revision() != 0 && change.revision >= request.before_revision()) continue;
    // The next page starts before the last revision, and a feed's poll makes many changes in one.
    const bool full = std::cmp_greater_equal(response.changes_size(), wanted);
    if (std::exchange(last, change.revision) != change.revision && full) break;
    if (bytes > kMaxChangeBytes) break;
    v1::IncidentChange& added = *response.add_changes();
    added.set_revision(change.revision);
    *added.mutable_time() = codec_.Time(change.at);
    added.set_caller(change.by);
    added.set_kind(ToMessage(change.what));
    codec_.Write(change.incident, *added.mutable_incident());
    bytes += added.ByteSizeLong();
  }
  return absl::OkStatus();
}

}  // namespace rollway
