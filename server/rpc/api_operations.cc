#include <algorithm>
#include <cmath>
#include <iterator>

#include "core/base/status.h"
#include "core/formats/input.h"
#include "server/rpc/api.h"
#include "server/wire/network_codec.h"

namespace rollway {
namespace {

void Write(const wire::Codec& codec, const Stage& stage, v1::Stage& message) {
  message.set_number(stage.number);
  *message.mutable_start() = codec.Time(stage.boundary);
  *message.mutable_solve_started() = codec.Time(stage.solve_started);
  message.set_iterations(stage.iterations);
  if (stage.gap.ue) message.mutable_gap()->set_ue(*stage.gap.ue);
  if (stage.gap.so) message.mutable_gap()->set_so(*stage.gap.so);
  message.mutable_gap()->set_sampled(stage.gap.sampled);
  message.set_carried_over(stage.carried_over);
  message.set_forecast_vehicles(stage.forecast_vehicles);
  message.set_rerouted(stage.rerouted);
  message.set_cause(stage.cause == SolveCause::kIncident  ? v1::SOLVE_CAUSE_INCIDENT
                    : stage.cause == SolveCause::kRefresh ? v1::SOLVE_CAUSE_REFRESH
                                                          : v1::SOLVE_CAUSE_BOUNDARY);
  message.set_revision(stage.revision);
  *message.mutable_plan_start() = codec.Time(stage.start);
  *message.mutable_published() = codec.Time(stage.published);
  *message.mutable_solve_time() = wire::ToDuration(stage.solve_seconds);
  message.set_late(stage.late);
  message.set_converged(stage.converged);
  message.set_vehicle_hours(stage.total_time / kHour);
}

void Write(const Scenario& scenario, v1::ScenarioInfo& message) {
  message.set_name(scenario.name);
  *message.mutable_start() = wire::ToTimestamp(scenario.calendar.start);
  message.set_timezone(scenario.calendar.zone.name());
}

void Write(const ArchiveStatus& archive, v1::Archive& message) {
  message.set_bytes(archive.bytes);
  message.set_limit_bytes(archive.max_bytes);
  if (archive.empty()) return;
  *message.mutable_start() = wire::ToTimestamp(archive.first);
  *message.mutable_end() = wire::ToTimestamp(archive.last);
}

}  // namespace

void Api::DescribeSolver(EngineStatus status, v1::GetStatusResponse& response) const {
  std::ranges::move(feeds_.Alarms(), std::back_inserter(status.alarms));
  if (status.next_solve != kNever) *response.mutable_next_solve() = codec_.Time(status.next_solve);
  *response.mutable_lead() = wire::ToDuration(status.lead);
  response.set_solving(status.solving);
  if (status.refitting) response.mutable_learning()->set_refitting(true);
  for (const Alarm& alarm : status.alarms) {
    v1::Alarm& added = *response.add_alarms();
    added.set_kind(alarm.kind);
    added.set_message(alarm.message);
    *added.mutable_since() = codec_.Time(alarm.since);
  }
  if (status.forecast_error) {
    v1::ForecastAccuracy& accuracy = *response.mutable_forecast_accuracy();
    accuracy.set_rmse(status.forecast_error->rmse);
    if (const auto relative = status.forecast_error->relative)
      accuracy.set_relative_error(*relative);
    if (const auto bias = status.forecast_error->bias) accuracy.set_bias(*bias);
  }
  if (status.tracking_report) Describe(*status.tracking_report, *response.mutable_tracking());
  if (status.archive) Write(*status.archive, *response.mutable_archive());
}

absl::Status Api::Handle(const v1::GetStatusRequest& /*request*/, v1::GetStatusResponse& response) {
  response.set_stale(stale());
  const EngineStatus status = engine_.Status();
  *response.mutable_now() = codec_.Time(status.now);
  if (status.stage) Write(codec_, *status.stage, *response.mutable_stage());
  response.set_revision(status.revision);
  response.set_role(v1::ROLE_SINGLE);
  Write(scenario_, *response.mutable_scenario());
  response.set_clock_rate(clock_.rate());
  *response.mutable_learning() = engine_.Learning();
  DescribeSolver(status, response);
  for (const std::string& id : gateways_.ids()) response.add_gateway_ids(id);
  response.set_history_id(engine_.history_id());
  *response.mutable_interval() = wire::ToDuration(scenario_.horizon.interval);
  *response.mutable_roll() = wire::ToDuration(scenario_.horizon.roll);
  *response.mutable_stage_length() = wire::ToDuration(scenario_.horizon.stage);
  *response.mutable_history_start() = codec_.Time(HistoryStart());
  if (const auto guidance = engine_.guidance(); !guidance->plans.empty()) {
    *response.mutable_plan_end() = codec_.Time(guidance->plans.back()->end);
  }
  if (status.counted_at) {
    *response.mutable_counts_age() =
        wire::ToDuration(std::max(0.0, status.now - *status.counted_at));
  }
  if (const auto nodes = cluster()) DescribeCluster(*nodes, response);
  if (const Seconds since = tokens_stale_since_; since != kNever) {
    v1::Alarm& alarm = *response.add_alarms();
    alarm.set_kind("tokens_stale");
    // Every role reads this, and the cause may quote the file.
    alarm.set_message("the file of tokens is unreadable, so revoking has no effect; see the log");
    *alarm.mutable_since() = codec_.Time(since);
  }
  return absl::OkStatus();
}

void Api::NoteTokensRead(bool sound) {
  tokens_stale_since_ = sound ? kNever : std::min(tokens_stale_since_.load(), clock_.Now());
}

absl::Status Api::Handle(const v1::AdvanceClockRequest& request,
                         v1::AdvanceClockResponse& response) {
  ASSIGN_OR_RETURN(Seconds by, wire::ReadDuration("by", request.by()));
  if (by > 0) {
    // Callers see whole microseconds, so the clock must not stop a hair short of what they see.
    const Seconds from = engine_.Now();
    by = std::max(0.0, (std::round((from + by) * 1e6) / 1e6) - from);
  }
  if (clock_.rate() == 0) feeds_.LookAhead(by);
  ASSIGN_OR_RETURN(const Seconds now, engine_.AdvanceClock(by));
  *response.mutable_now() = codec_.Time(now);
  return absl::OkStatus();
}

absl::Status Api::Handle(const v1::ListIncidentsRequest& /*request*/,
                         v1::ListIncidentsResponse& response) {
  response.set_stale(stale());
  const IncidentList list = engine_.Incidents();
  for (const SupplyChange& incident : list.incidents) {
    v1::Incident& added = *response.add_incidents();
    codec_.Write(incident, added);
    added.set_not_stored(list.unstored.contains(incident.id));
  }
  response.set_revision(list.revision);
  return absl::OkStatus();
}

absl::Status Api::Handle(const v1::ListStagesRequest& request, v1::ListStagesResponse& response) {
  for (const Stage& stage : engine_.Stages()) {
    if (stage.revision > request.after_revision()) Write(codec_, stage, *response.add_stages());
  }
  return absl::OkStatus();
}

absl::Status Api::Handle(const v1::GetNetworkRequest& request, v1::GetNetworkResponse& response) {
  Write(scenario_, *response.mutable_scenario());
  response.set_history_id(engine_.history_id());
  return wire::WriteNetworkPage(codec_.network(), request.page_token(), response);
}

absl::Status Api::Handle(const v1::GetCallerRequest& /*request*/, v1::GetCallerResponse& response,
                         const Caller& caller) {
  response.set_name(caller.name);
  response.set_group(caller.group);
  const std::string roles = FormatRoles(caller.roles);
  for (const std::string_view role : Split(roles, ",")) response.add_roles(std::string(role));
  return absl::OkStatus();
}

}  // namespace rollway
