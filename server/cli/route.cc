#include <memory>
#include <optional>
#include <string>

#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "core/base/status.h"
#include "core/formats/input.h"
#include "rollway/v1/guidance.pb.h"
#include "server/cli/client.h"
#include "server/cli/commands.h"

namespace rollway {
namespace {

struct RouteOptions {
  ClientOptions client;
  std::string origin;
  std::string destination;
  bool from_link = false;
  bool to_link = false;
  std::string user_class = "ue";
  std::string depart;
  std::string vehicle;
};

template <class Message>
absl::Status WriteTrip(const Client& client, const RouteOptions& options, Message& trip) {
  *(options.from_link ? trip.mutable_origin_link() : trip.mutable_origin()) = options.origin;
  *(options.to_link ? trip.mutable_destination_link() : trip.mutable_destination()) =
      options.destination;
  const std::optional<UserClass> user_class = ParseUserClass(options.user_class);
  if (!user_class) {
    return absl::InvalidArgumentError("--class " + Quoted(options.user_class) +
                                      " is not so, ue, br or ps");
  }
  trip.set_user_class(wire::ToMessage(user_class));
  if (!options.depart.empty()) {
    ASSIGN_OR_RETURN(*trip.mutable_depart(), client.ParseMoment("--depart", options.depart));
  }
  return absl::OkStatus();
}

template <class Message>
std::string Links(const Message& path) {
  if (path.link_ids().empty()) return "(within one zone)";
  return Printable(absl::StrJoin(path.link_ids(), " "));
}

// Empty if the answer has no range.
template <class Message>
std::string Range(const Message& answer) {
  if (!answer.has_travel_time_range()) return "";
  return absl::StrCat(" (80%: ", Rounded(answer.travel_time_range().low()), " to ",
                      Rounded(answer.travel_time_range().high()), ")");
}

absl::Status ShowPathSet(const Client& client, const RouteOptions& options) {
  v1::GetPathSetRequest request;
  RETURN_IF_ERROR(WriteTrip(client, options, request));
  v1::GetPathSetResponse set;
  RETURN_IF_ERROR(client.connection().Call(request, set));
  std::string text = "share  planned      time  links\n";
  for (const v1::Path& path : set.paths()) {
    absl::StrAppendFormat(&text, "%4.0f%%  %7g  %8s%s  %s\n", 100 * path.share(),
                          path.planned_vehicles(), Rounded(path.travel_time()), Range(path),
                          Links(path));
  }
  return client.Print(set, text);
}

absl::Status AssignVehicle(const Client& client, const RouteOptions& options) {
  v1::AssignVehiclesRequest request;
  v1::Vehicle& vehicle = *request.add_vehicles();
  vehicle.set_vehicle_id(options.vehicle);
  RETURN_IF_ERROR(WriteTrip(client, options, vehicle));
  v1::AssignVehiclesResponse response;
  RETURN_IF_ERROR(client.connection().Call(request, response));
  std::string text;
  for (const v1::Assignment& answer : response.assignments()) {
    RETURN_IF_ERROR(wire::FromError(answer.error()));
    const std::string basis = v1::Basis_Name(answer.basis());
    absl::StrAppendFormat(&text, "%s, %s%s: %s\n", Lower(basis.substr(basis.find('_') + 1)),
                          Rounded(answer.travel_time()), Range(answer), Links(answer));
  }
  return client.Print(response, text);
}

absl::Status ShowRoute(const RouteOptions& options) {
  ASSIGN_OR_RETURN(const Client client, Client::Connect(options.client));
  return options.vehicle.empty() ? ShowPathSet(client, options) : AssignVehicle(client, options);
}

}  // namespace

Command RouteCommand() {
  const auto options = std::make_shared<RouteOptions>();
  return {
      .name = "route",
      .help = "Ask a daemon for the paths of a trip",
      .options = options->client.With(
          {{.name = "ORIGIN", .help = "A zone", .variable = &options->origin, .required = true},
           {.name = "DESTINATION",
            .help = "A zone",
            .variable = &options->destination,
            .required = true},
           {.name = "--from-link", .help = "ORIGIN is a link", .variable = &options->from_link},
           {.name = "--to-link", .help = "DESTINATION is a link", .variable = &options->to_link},
           {.name = "--class",
            .help = "The class of driver",
            .variable = &options->user_class,
            .value_name = "so|ue|br|ps"},
           {.name = "--depart",
            .help = "When it leaves, as in 10m, 07:30 or 2026-03-03T07:30; now by default",
            .variable = &options->depart,
            .value_name = "TIME"},
           {.name = "--vehicle",
            .help = "Assign one path to this vehicle, which counts against the quota",
            .variable = &options->vehicle,
            .value_name = "ID"}}),
      .run = [options] { return ShowRoute(*options); }};
}

}  // namespace rollway
