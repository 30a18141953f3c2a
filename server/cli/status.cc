#include "core/base/status.h"

#include <algorithm>
#include <cmath>
#include <memory>
#include <string>

#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "core/validation/horizon_table.h"
#include "server/cli/client.h"
#include "server/cli/commands.h"
#include "server/cli/feed_commands.h"
#include "server/cli/refit_text.h"
#include "server/wire/detector_fault.h"

namespace rollway {
namespace {

struct StatusOptions {
  ClientOptions client;
  bool stages = false;
};

std::string StageLine(const Client& client, const v1::Stage& stage) {
  return absl::StrFormat(
      "Stage %d from %s%s%s: %d forecast, %d carried over, %d rerouted; %s%d "
      "iteration%s in %.2f s\n",
      stage.number(), client.Local(stage.plan_start()),
      stage.cause() == v1::SOLVE_CAUSE_INCIDENT ? ", for an incident" : "",
      stage.late() ? ", late" : "", stage.forecast_vehicles(), stage.carried_over(),
      stage.rerouted(),
      stage.gap().has_ue() ? absl::StrFormat("gap %.2f%% after ", 100 * stage.gap().ue()) : "",
      stage.iterations(), stage.iterations() == 1 ? "" : "s",
      wire::FromDuration(stage.solve_time()));
}

// As in "d7 in lane 2 on link AB is stuck".
std::string FaultLine(const v1::Detector& detector) {
  return Printable(absl::StrCat(
             "  ", detector.detector_id().empty() ? "The detector" : detector.detector_id(),
             detector.has_lane() ? absl::StrCat(" in lane ", detector.lane()) : "", " on link ",
             detector.link_id(), " is ", wire::FaultName(detector.fault()))) +
         ".\n";
}

std::string ScoreLines(const v1::Tracking& tracking) {
  std::vector<HorizonRow> rows;
  for (const v1::HorizonScore& score : tracking.horizon_scores()) {
    HorizonRow& row = rows.emplace_back(
        HorizonRow{.key = {.withheld = score.withheld(),
                           .ahead = static_cast<Seconds>(score.ahead().seconds())},
                   .counts = score.counts(),
                   .times = score.times()});
    if (score.has_times_in_range()) row.in_range = score.times_in_range();
    const std::array errors = {&score.prediction(), &score.usual_day(), &score.scaled_day()};
    for (const Estimate estimate : kEstimates) {
      const v1::PredictionErrors& own = *errors.at(estimate);
      if (own.has_rmsn()) row.rmsn[estimate] = own.rmsn();
      if (own.has_time_error()) row.time_error[estimate] = own.time_error();
      if (own.has_jam_time_error()) row.jam_time_error[estimate] = own.jam_time_error();
    }
  }
  if (rows.empty()) return "";
  return absl::StrCat("Scores of the last two hours. ", kBaselinesNote, "\n",
                      Aligned(HorizonTable(rows)));
}

std::string TrackingLines(const v1::Tracking& tracking) {
  std::string text =
      absl::StrFormat("Detectors: %d, with %d flagged. Their counts change the demand by %+d%%.\n",
                      tracking.detectors(), tracking.flagged_detectors(),
                      std::lround(100 * (tracking.demand_factor() - 1)));
  for (const v1::FeedFault& fault : tracking.feed_faults()) {
    text += Printable("  Their feed is faulty: " + fault.message()) + ".\n";
  }
  for (const v1::Detector& detector : tracking.flagged()) text += FaultLine(detector);
  if (tracking.detectors_missing_lanes() > 0) {
    absl::StrAppendFormat(
        &text, "  Counts are unused at %d of them, since another lane there is missing.\n",
        tracking.detectors_missing_lanes());
  }
  if (const v1::SuspicionRecord& record = tracking.suspicions(); record.raised() > 0) {
    absl::StrAppendFormat(&text,
                          "Incidents suspected so far: %d. Never reported: %d. Reported later: %d",
                          record.raised(), record.unconfirmed(), record.confirmed());
    if (record.has_mean_lead()) {
      absl::StrAppendFormat(
          &text, ", after %d minutes on average",
          std::lround(static_cast<double>(record.mean_lead().seconds()) / kMinute));
    }
    text += ".\n";
  }
  for (const v1::PredictionScore& score : tracking.scores()) {
    const int64_t minutes = score.ahead().seconds() / 60;
    if (minutes % 15 != 0) continue;
    absl::StrAppendFormat(
        &text, "Counts%s predicted %d minutes ahead: RMSN %.2f, GEH under 5 for %.0f%%.\n",
        score.withheld() ? " at withheld detectors" : "", minutes, score.rmsn(),
        100 * score.geh_under_5());
  }
  return text + ScoreLines(tracking);
}

bool Leaderless(const v1::GetStatusResponse& status) {
  return status.has_cluster() &&
         std::ranges::count(status.cluster().nodes(), v1::ROLE_LEADER, &v1::ClusterNode::role) == 0;
}

std::string NodeLines(const v1::Cluster& cluster) {
  std::string text;
  for (const v1::ClusterNode& node : cluster.nodes()) {
    const std::string role = !node.in_touch() ? "is out of touch"
                             : node.role() == v1::ROLE_LEADER
                                 ? absl::StrFormat("leads in term %d", cluster.term())
                                 : "follows";
    absl::StrAppendFormat(&text, "Node %s%s %s, at revision %d, on release %s\n",
                          Printable(node.name()),
                          node.name() == cluster.node() ? " (this one)" : "", role, node.revision(),
                          Printable(node.version()));
  }
  return text;
}

std::string Summary(const Client& client) {
  const v1::GetStatusResponse& status = client.status();
  std::string text =
      absl::StrFormat("%s at %s, revision %d", Printable(status.scenario().name()),
                      absl::FormatTime("%Y-%m-%d %H:%M:%S %Ez", wire::FromTimestamp(status.now()),
                                       client.calendar().zone),
                      status.revision());
  if (status.clock_rate() == 0) {
    text += ", on the manual clock";
  } else if (status.clock_rate() != 1) {
    absl::StrAppendFormat(&text, ", at %gx", status.clock_rate());
  }
  text += '\n';
  text += NodeLines(status.cluster());
  if (status.has_stage()) text += StageLine(client, status.stage());
  if (status.solving()) {
    text += "Solving now.\n";
  } else if (status.has_next_solve()) {
    absl::StrAppendFormat(&text, "Next solve at %s, %s before its boundary.\n",
                          client.Local(status.next_solve()), Rounded(status.lead()));
  } else if (Leaderless(status)) {
    text += "No node leads, so nothing is solved.\n";
  } else if (status.role() != v1::ROLE_FOLLOWER || wire::FromDuration(status.lead()) > 0) {
    text += "The planning horizon has ended.\n";
  }
  if (status.forecast_accuracy().has_relative_error()) {
    absl::StrAppendFormat(&text, "Forecasts are off by %.0f%%, with a bias of %+d%%.\n",
                          100 * status.forecast_accuracy().relative_error(),
                          std::lround(100 * status.forecast_accuracy().bias()));
  }
  if (status.has_tracking()) text += TrackingLines(status.tracking());
  if (const v1::Archive& archive = status.archive(); archive.has_start()) {
    const auto date = [&](const auto& time) {
      return absl::FormatTime("%F %R", wire::FromTimestamp(time), client.calendar().zone);
    };
    absl::StrAppendFormat(&text, "The archive has readings from %s to %s, in %.1f of %.0f MB.\n",
                          date(archive.start()), date(archive.end()), archive.bytes() / 1e6,
                          archive.limit_bytes() / 1e6);
  }
  if (status.has_learning()) text += LearningLines(client, status.learning());
  if (!status.gateway_ids().empty()) {
    text += "Gateways: " + Printable(absl::StrJoin(status.gateway_ids(), ", ")) + "\n";
  }
  for (const v1::Alarm& alarm : status.alarms()) {
    absl::StrAppendFormat(&text, "ALARM %s since %s: %s\n", Printable(alarm.kind()),
                          client.Local(alarm.since()), Printable(alarm.message()));
  }
  return text;
}

absl::Status ShowStatus(const StatusOptions& options) {
  ASSIGN_OR_RETURN(const Client client, Client::Connect(options.client));
  if (options.stages) {
    v1::ListStagesResponse list;
    RETURN_IF_ERROR(client.connection().Call(v1::ListStagesRequest(), list));
    std::string text;
    for (const v1::Stage& stage : list.stages()) text += StageLine(client, stage);
    return client.Print(list, text);
  }
  v1::ListIncidentsResponse incidents;
  RETURN_IF_ERROR(client.connection().Call(v1::ListIncidentsRequest(), incidents));
  v1::ListFeedsRequest request;
  request.set_without_events(true);
  v1::ListFeedsResponse feeds;
  const absl::Status listed =
      Leaderless(client.status()) ? absl::OkStatus() : client.connection().Call(request, feeds);
  // A gateway's token may ask for the status, but not for the feeds, and a leader may just have
  // gone.
  if (!absl::IsPermissionDenied(listed) &&
      !(absl::IsUnavailable(listed) && client.status().has_cluster())) {
    RETURN_IF_ERROR(listed);
  }
  return client.Print(client.status(),
                      Summary(client) + DescribeFeeds(client, feeds) + client.Describe(incidents));
}

}  // namespace

Command StatusCommand() {
  const auto options = std::make_shared<StatusOptions>();
  return {.name = "status",
          .help = "Show a daemon's time, stage, alarms and incidents",
          .options = options->client.With({{.name = "--stages",
                                            .help = "List the latest solves instead",
                                            .variable = &options->stages}}),
          .run = [options] { return ShowStatus(*options); }};
}

}  // namespace rollway
