#include "server/cli/client.h"

#include <cmath>
#include <cstdlib>
#include <iostream>

#include "absl/strings/ascii.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "core/base/status.h"
#include "core/formats/input.h"
#include "core/formats/values.h"
#include "google/protobuf/util/json_util.h"
#include "server/cli/log.h"

namespace rollway {
namespace {

std::string Effect(const v1::Incident& incident) {
  std::vector<std::string> effects;
  if (incident.has_remaining_capacity()) {
    const double left = incident.remaining_capacity();
    effects.push_back(left == 0 ? "closed" : absl::StrFormat("%g%% of capacity left", 100 * left));
  }
  const auto add_lanes = [&](uint32_t lanes, const char* state) {
    effects.push_back(absl::StrFormat("%d lane%s %s", lanes, lanes == 1 ? "" : "s", state));
  };
  if (incident.has_lanes_blocked()) add_lanes(incident.lanes_blocked(), "blocked");
  if (incident.has_lanes_opened()) add_lanes(incident.lanes_opened(), "opened");
  if (incident.has_speed_kph()) effects.push_back(absl::StrFormat("%g km/h", incident.speed_kph()));
  return absl::StrJoin(effects, ", ");
}

// `given`, or else the variable of the environment, or else `usual`.
std::string OrVariable(const std::string& given, const char* variable, const char* usual = "") {
  if (!given.empty()) return given;
  const char* value = std::getenv(variable);
  return value != nullptr && *value != '\0' ? value : usual;
}

absl::StatusOr<std::unique_ptr<Connection>> OpenConnection(const ClientOptions& options) {
  const std::string server = OrVariable(options.server, "ROLLWAY_SERVER", kDefaultGrpcAddress);
  std::string addresses;
  for (const std::string& given : SplitAddresses(server)) {
    ASSIGN_OR_RETURN(const Address address, ParseAddress("--server", given));
    addresses += (addresses.empty() ? "" : ",") + address.Text();
  }
  ClientAccess access = options.access;
  access.ca_file = OrVariable(access.ca_file, "ROLLWAY_CA");
  std::string token = OrVariable("", "ROLLWAY_TOKEN");
  if (!options.token_file.empty()) {
    ASSIGN_OR_RETURN(token, ReadText(options.token_file));
  }
  access.token = Trim(token);
  ASSIGN_OR_RETURN(const ClientCredentials credentials, LoadCredentials(access, addresses));
  // A certificate must bear the name as it was given.
  return std::make_unique<Connection>(credentials.tls ? server : addresses, credentials);
}

// Leaves the connection at a node that is in touch with its cluster, if it has one.
absl::Status FindNodeInTouch(Connection& connection, v1::GetStatusResponse& status) {
  for (size_t tries = 1;; ++tries, connection.MoveOn()) {
    RETURN_IF_ERROR(connection.Call(v1::GetStatusRequest(), status));
    if (!status.stale()) return absl::OkStatus();
    if (tries == connection.nodes()) break;
  }
  LogWarning("the daemon is out of touch with its cluster, so closures and plans may be missing");
  return absl::OkStatus();
}

}  // namespace

std::vector<Option> ClientOptions::With(std::vector<Option> others) {
  others.push_back({.name = "--server",
                    .help = std::string("The daemon's gRPC address, or several with commas; by "
                                        "default ROLLWAY_SERVER, or ") +
                            kDefaultGrpcAddress,
                    .variable = &server,
                    .value_name = "HOST:PORT"});
  others.push_back({.name = "--json", .help = "Print the response as JSON", .variable = &json});
  others.insert(
      others.end(),
      {FileOption("--token-file", "Holds the token; by default, ROLLWAY_TOKEN does", token_file),
       {.name = "--tls",
        .help = "Use TLS, and trust the system's authorities",
        .variable = &access.tls},
       FileOption("--tls-ca", "Use TLS, and trust this authority; by default ROLLWAY_CA",
                  access.ca_file),
       FileOption("--tls-cert", "A client certificate, for mutual TLS", access.certificate_file),
       FileOption("--tls-key", "Its private key", access.key_file),
       {.name = "--insecure",
        .help = "Send the token beyond loopback even without TLS",
        .variable = &access.insecure}});
  return others;
}

absl::StatusOr<Client> Client::Connect(const ClientOptions& options) {
  Client client;
  client.json_ = options.json;
  ASSIGN_OR_RETURN(client.connection_, OpenConnection(options));
  const absl::Status status = FindNodeInTouch(*client.connection_, client.status_);
  if (absl::IsUnauthenticated(status)) {
    return absl::UnauthenticatedError(std::string(status.message()) +
                                      "; see --token-file and ROLLWAY_TOKEN");
  }
  RETURN_IF_ERROR(status);
  const v1::ScenarioInfo& scenario = client.status_.scenario();
  client.calendar_.start = wire::FromTimestamp(scenario.start());
  if (!absl::LoadTimeZone(scenario.timezone(), &client.calendar_.zone)) {
    return absl::FailedPreconditionError("this machine does not know the daemon's time zone, " +
                                         Printable(scenario.timezone()) + "; install tzdata");
  }
  return client;
}

absl::StatusOr<wire::Timestamp> Client::ParseMoment(const std::string& flag,
                                                    const std::string& text) const {
  const absl::Time now = wire::FromTimestamp(status_.now());
  if (text == "now") return status_.now();
  const size_t colon = text.find(':');
  if (colon == std::string::npos) {
    const auto span = ParseDuration(text.starts_with('+') ? text.substr(1) : text);
    if (span.ok()) return wire::ToTimestamp(now + absl::Seconds(*span));
  }
  const std::string today = absl::FormatTime("%Y-%m-%d ", now, calendar_.zone);
  const absl::StatusOr<absl::Time> time =
      ParseTime(colon <= 2 ? today + text : text, calendar_.zone);
  if (time.ok()) return wire::ToTimestamp(*time);
  return absl::InvalidArgumentError(
      absl::StrFormat("%s %s (a span from now, as in 10m, and a time today, as in 07:30, work too)",
                      flag, time.status().message()));
}

std::string Client::Local(const wire::Timestamp& time) const {
  const auto day = [&](const wire::Timestamp& moment) {
    return absl::ToCivilDay(wire::FromTimestamp(moment), calendar_.zone);
  };
  return absl::FormatTime(day(time) == day(status_.now()) ? "%H:%M:%S" : "%Y-%m-%d %H:%M:%S",
                          wire::FromTimestamp(time), calendar_.zone);
}

std::string Client::Describe(const v1::Incident& incident) const {
  const auto turn_name = [](const v1::Turn& turn) {
    return absl::StrCat("the turn from ", turn.from_link(), " to ", turn.to_link());
  };
  std::vector<std::string> effects;
  if (!incident.link_ids().empty()) {
    effects.push_back(
        absl::StrCat(Effect(incident), " on ", absl::StrJoin(incident.link_ids(), ", ")));
  } else if (!incident.missing_link_ids().empty()) {
    effects.push_back(absl::StrCat(Effect(incident), " on no link"));
  }
  for (const v1::Turn& turn : incident.closed_turns())
    effects.push_back("closes " + turn_name(turn));
  std::string text = absl::StrFormat(
      "%s: %s, from %s until %s", incident.id(),
      effects.empty() ? "closes no turn" : absl::StrJoin(effects, ", "), Local(incident.start()),
      incident.has_end() ? Local(incident.end()) : "cleared");
  if (!incident.description().empty()) text += " (" + incident.description() + ")";
  std::vector<std::string> missing(incident.missing_link_ids().begin(),
                                   incident.missing_link_ids().end());
  std::ranges::transform(incident.missing_turns(), std::back_inserter(missing), turn_name);
  if (!missing.empty()) text += "; the network lacks " + absl::StrJoin(missing, ", ");
  return Printable(incident.not_stored() ? text + "; not stored yet" : text);
}

std::string Client::Describe(const v1::ListIncidentsResponse& list) const {
  if (list.incidents().empty()) return "No incidents.\n";
  std::string text;
  for (const v1::Incident& incident : list.incidents()) {
    const std::string& source = incident.source().name();
    const bool named = !source.empty() && source != "anonymous";
    text += "Incident " + Describe(incident) + (named ? "; from " + Printable(source) : "") + '\n';
  }
  return text;
}

absl::Status PrintResponse(const google::protobuf::Message& message, const std::string& text,
                           bool as_json) {
  if (!as_json) {
    std::cout << text;
    return absl::OkStatus();
  }
  google::protobuf::util::JsonPrintOptions format;
  format.add_whitespace = true;
  format.always_print_primitive_fields = true;
  format.preserve_proto_field_names = true;
  std::string json;
  const auto status = google::protobuf::util::MessageToJsonString(message, &json, format);
  if (!status.ok()) return absl::InternalError(status.ToString());
  std::cout << json;
  return absl::OkStatus();
}

std::string Printable(std::string_view text) {
  std::string shown;
  for (size_t i = 0; i < text.size(); ++i) {
    // U+0080 to U+009F are control characters too.
    const bool c1 = text[i] == '\xC2' && i + 1 < text.size() && (text[i + 1] & 0xE0) == 0x80;
    shown += c1 || absl::ascii_iscntrl(text[i]) ? ' ' : text[i];
    if (c1) ++i;
  }
  return shown;
}

std::string Rounded(const wire::Duration& span) {
  return FormatDuration(std::round(wire::FromDuration(span)));
}

}  // namespace rollway
