#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"
#include "core/base/status.h"
#include "core/formats/input.h"
#include "rollway/v1/ingest.pb.h"
#include "server/cli/client.h"
#include "server/cli/commands.h"
#include "server/cli/feed_commands.h"
#include "server/cli/log.h"

namespace rollway {
namespace {

struct IncidentOptions {
  ClientOptions client;
  std::string id;
  std::vector<std::string> link_lists;
  std::vector<std::string> links;
  std::optional<double> longitude;
  std::optional<double> latitude;
  std::optional<double> heading;
  bool both_directions = false;
  std::optional<double> within_metres;
  bool closed = false;
  std::optional<double> remaining_capacity;
  std::optional<int> lanes_blocked;
  std::optional<int> lanes_opened;
  std::optional<double> speed_kph;
  std::string start;
  std::string end;
  std::string description;
  std::optional<uint64_t> base_revision;
  int limit = 100;
};

absl::Status WritePlace(const IncidentOptions& options, v1::Incident& incident) {
  for (const std::string& list : options.link_lists) {
    const std::vector<std::string> ids = absl::StrSplit(list, ',', absl::SkipWhitespace());
    for (const std::string& id : ids) incident.add_link_ids(std::string(Trim(id)));
  }
  for (const std::string& id : options.links) incident.add_link_ids(id);
  const bool placed = options.longitude || options.latitude || options.heading ||
                      options.both_directions || options.within_metres;
  if (placed != incident.link_ids().empty() ||
      (placed && (!options.longitude || !options.latitude))) {
    return absl::InvalidArgumentError("give either --links, or --longitude and --latitude");
  }
  if (!placed) return absl::OkStatus();
  v1::Position& position = *incident.mutable_position();
  position.set_longitude(*options.longitude);
  position.set_latitude(*options.latitude);
  position.set_both_directions(options.both_directions);
  if (options.heading) position.set_heading(*options.heading);
  if (options.within_metres) position.set_within_metres(*options.within_metres);
  return absl::OkStatus();
}

absl::Status WriteEffect(const IncidentOptions& options, v1::Incident& incident) {
  const int effects = (options.closed ? 1 : 0) + (options.remaining_capacity ? 1 : 0) +
                      (options.lanes_blocked ? 1 : 0) + (options.lanes_opened ? 1 : 0);
  if (effects > 1 || (effects == 0 && !options.speed_kph)) {
    return absl::InvalidArgumentError(
        "give one of --closed, --remaining-capacity, --lanes-blocked and --lanes-opened, or "
        "--speed-kph");
  }
  if (options.lanes_blocked.value_or(0) < 0) {
    return absl::InvalidArgumentError("--lanes-blocked must not be negative");
  }
  if (options.closed) incident.set_remaining_capacity(0);
  if (options.remaining_capacity) incident.set_remaining_capacity(*options.remaining_capacity);
  if (options.lanes_blocked) incident.set_lanes_blocked(*options.lanes_blocked);
  if (options.lanes_opened) incident.set_lanes_opened(*options.lanes_opened);
  if (options.speed_kph) incident.set_speed_kph(*options.speed_kph);
  return absl::OkStatus();
}

absl::Status Report(const IncidentOptions& options) {
  v1::ReportIncidentRequest request;
  v1::Incident& incident = *request.mutable_incident();
  incident.set_id(options.id);
  incident.set_description(options.description);
  if (options.base_revision) request.set_base_revision(*options.base_revision);
  RETURN_IF_ERROR(WritePlace(options, incident));
  RETURN_IF_ERROR(WriteEffect(options, incident));

  ASSIGN_OR_RETURN(const Client client, Client::Connect(options.client));
  if (!options.start.empty()) {
    ASSIGN_OR_RETURN(*incident.mutable_start(), client.ParseMoment("--start", options.start));
  }
  if (!options.end.empty()) {
    ASSIGN_OR_RETURN(*incident.mutable_end(), client.ParseMoment("--end", options.end));
  }
  v1::ReportIncidentResponse response;
  RETURN_IF_ERROR(client.connection().Call(request, response));
  for (const std::string& warning : response.warnings()) LogWarning(Printable(warning));
  if (options.lanes_blocked && !response.closed_link_ids().empty()) {
    LogWarning(Printable("no lane is left, so this closes " +
                         absl::StrJoin(response.closed_link_ids(), ", ")));
  }
  const std::string found =
      response.link_ids().empty() ? "" : " on " + absl::StrJoin(response.link_ids(), ", ");
  return client.Print(
      response, absl::StrFormat("Reported %s at revision %d.\n", Printable(options.id + found),
                                response.revision()));
}

absl::Status Clear(const IncidentOptions& options) {
  ASSIGN_OR_RETURN(const Client client, Client::Connect(options.client));
  v1::ClearIncidentRequest request;
  request.set_id(options.id);
  if (options.base_revision) request.set_base_revision(*options.base_revision);
  v1::ClearIncidentResponse response;
  RETURN_IF_ERROR(client.connection().Call(request, response));
  return client.Print(response, absl::StrFormat("Cleared %s at revision %d.\n",
                                                Printable(options.id), response.revision()));
}

absl::Status List(const IncidentOptions& options) {
  ASSIGN_OR_RETURN(const Client client, Client::Connect(options.client));
  v1::ListIncidentsResponse response;
  RETURN_IF_ERROR(client.connection().Call(v1::ListIncidentsRequest(), response));
  return client.Print(response, client.Describe(response));
}

absl::Status History(const IncidentOptions& options) {
  if (options.limit < 1) return absl::InvalidArgumentError("--limit must be at least 1");
  ASSIGN_OR_RETURN(const Client client, Client::Connect(options.client));
  v1::ListIncidentChangesRequest request;
  request.set_id(options.id);
  v1::ListIncidentChangesResponse all;
  while (all.changes_size() < options.limit) {
    request.set_limit(options.limit - all.changes_size());
    v1::ListIncidentChangesResponse page;
    RETURN_IF_ERROR(client.connection().Call(request, page));
    if (page.changes().empty()) break;
    request.set_before_revision(page.changes().rbegin()->revision());
    all.MergeFrom(page);
  }
  std::string text = all.changes().empty() ? "No changes.\n" : "";
  for (const v1::IncidentChange& change : all.changes()) {
    absl::StrAppendFormat(&text, "%s, revision %d: %s %s %s\n", client.Local(change.time()),
                          change.revision(), Printable(change.caller()),
                          Lower(v1::ChangeKind_Name(change.kind()).substr(sizeof "CHANGE_KIND")),
                          client.Describe(change.incident()));
  }
  return client.Print(all, text);
}

Option IdOption(IncidentOptions& options) {
  return {.name = "ID", .help = "Names the incident", .variable = &options.id, .required = true};
}

Option BaseRevisionOption(IncidentOptions& options) {
  return {.name = "--base-revision",
          .help = "Refuse if the incident has changed since this revision",
          .variable = &options.base_revision,
          .value_name = "N"};
}

std::vector<Option> ReportOptions(IncidentOptions& options) {
  return {IdOption(options),
          {.name = "--links",
           .help = "The links that it affects, divided by commas",
           .variable = &options.link_lists,
           .value_name = "ID,ID"},
          {.name = "--link",
           .help = "One link, whose id may hold a comma; repeatable",
           .variable = &options.links,
           .value_name = "ID"},
          {.name = "--longitude",
           .help = "With --latitude, where it is, in place of links",
           .variable = &options.longitude,
           .value_name = "DEGREES"},
          {.name = "--latitude",
           .help = "In WGS84, like --longitude",
           .variable = &options.latitude,
           .value_name = "DEGREES"},
          {.name = "--heading",
           .help = "Where the traffic there heads, clockwise from north",
           .variable = &options.heading,
           .value_name = "DEGREES"},
          {.name = "--both-directions",
           .help = "In place of --heading: it affects both sides of the road",
           .variable = &options.both_directions},
          {.name = "--within-metres",
           .help = "How far the road may be from that point; 50 by default",
           .variable = &options.within_metres,
           .value_name = "M"},
          {.name = "--closed", .help = "It closes the links", .variable = &options.closed},
          {.name = "--remaining-capacity",
           .help = "The share of capacity that it leaves, from 0 to 1",
           .variable = &options.remaining_capacity,
           .value_name = "SHARE"},
          {.name = "--lanes-blocked",
           .help = "How many lanes it blocks",
           .variable = &options.lanes_blocked,
           .value_name = "N"},
          {.name = "--lanes-opened",
           .help = "How many lanes it adds, as with an open shoulder",
           .variable = &options.lanes_opened,
           .value_name = "N"},
          {.name = "--speed-kph",
           .help = "The speed that traffic keeps to",
           .variable = &options.speed_kph,
           .value_name = "KPH"},
          {.name = "--start",
           .help = "As in 10m, 07:30 or 2026-03-03T07:30; now, or as it was, by default",
           .variable = &options.start,
           .value_name = "TIME"},
          {.name = "--end",
           .help = "In the same forms; without it, the incident lasts until it is cleared",
           .variable = &options.end,
           .value_name = "TIME"},
          {.name = "--description", .help = "Free text", .variable = &options.description},
          BaseRevisionOption(options)};
}

}  // namespace

Command IncidentCommand() {
  const auto options = std::make_shared<IncidentOptions>();
  const std::shared_ptr<const ClientOptions> client(options, &options->client);
  return {.name = "incident",
          .help = "Report, clear, list or import a daemon's incidents",
          .options = options->client.With({}),
          .subcommands = {
              {.name = "report",
               .help = "Add an incident, or replace the one with its id",
               .options = ReportOptions(*options),
               .run = [options] { return Report(*options); }},
              {.name = "clear",
               .help = "End an incident now",
               .options = {IdOption(*options), BaseRevisionOption(*options)},
               .run = [options] { return Clear(*options); }},
              {.name = "list",
               .help = "List the current and coming incidents",
               .run = [options] { return List(*options); }},
              {.name = "history",
               .help = "Show who changed which incident, newest first",
               .options = {{.name = "ID", .help = "Only this incident", .variable = &options->id},
                           {.name = "--limit",
                            .help = "How many changes at most",
                            .variable = &options->limit,
                            .value_name = "N"}},
               .run = [options] { return History(*options); }},
              ImportCommand(client),
              FeedsCommand(client)}};
}

}  // namespace rollway
