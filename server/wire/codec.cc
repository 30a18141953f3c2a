#include "server/wire/codec.h"

#include <algorithm>
#include <array>
#include <climits>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/base/status.h"
#include "core/network/link_ids.h"

namespace rollway::wire {
namespace {

// In the order of Basis.
constexpr std::array kBases = {v1::BASIS_PLANNED, v1::BASIS_EXTRA, v1::BASIS_UNFORECAST,
                               v1::BASIS_FALLBACK};

absl::StatusOr<NodeId> ReadOriginNode(const Network& network, const std::string& id, ZoneId zone) {
  if (id.empty()) return NodeId();
  const NodeId node = network.FindNode(id);
  if (node.valid() && zone.valid() && network.ZoneOf(node) == zone) return node;
  return UnknownId("origin_node", id, "node of the origin zone");
}

template <class Message>
absl::StatusOr<Trip> ReadTrip(const Codec& codec, const Message& message, Seconds now) {
  Trip trip{.depart = now};
  TripEnds& ends = trip.ends;
  if (message.has_origin_link()) {
    ASSIGN_OR_RETURN(ends.origin_link, codec.ReadLink("origin_link", message.origin_link()));
  } else {
    ASSIGN_OR_RETURN(ends.origin, codec.ReadZone("origin", message.origin()));
  }
  if (message.has_destination_link()) {
    ASSIGN_OR_RETURN(ends.destination_link,
                     codec.ReadLink("destination_link", message.destination_link()));
  } else {
    ASSIGN_OR_RETURN(ends.destination, codec.ReadZone("destination", message.destination()));
  }
  ASSIGN_OR_RETURN(ends.origin_node,
                   ReadOriginNode(codec.network(), message.origin_node(), ends.origin));
  ASSIGN_OR_RETURN(const auto user_class, ReadUserClass(message.user_class()));
  trip.user_class = user_class.value_or(UserClass::kUe);
  if (message.has_depart()) {
    ASSIGN_OR_RETURN(trip.depart, codec.ReadTime("depart", message.depart(), now, kTrafficReach));
  }
  return trip;
}

}  // namespace

absl::StatusOr<Seconds> Codec::ReadTime(std::string_view field, const Timestamp& time) const {
  ASSIGN_OR_RETURN(const absl::Time moment, ReadTimestamp(field, time));
  return calendar_.ToSeconds(moment);
}

absl::StatusOr<Seconds> Codec::ReadTime(std::string_view field, const Timestamp& time, Seconds now,
                                        Reach reach) const {
  ASSIGN_OR_RETURN(const Seconds read, ReadTime(field, time));
  if (read >= now - reach.back && read <= now + reach.ahead) return read;
  return absl::InvalidArgumentError(absl::StrCat(
      std::string(field), " is more than ", (read < now ? reach.back : reach.ahead) / kDay,
      read < now ? " days before" : " days after", " the daemon's time, ",
      absl::FormatTime("%Y-%m-%dT%H:%M:%SZ", calendar_.ToTime(now), absl::UTCTimeZone())));
}

absl::StatusOr<ZoneId> Codec::ReadZone(std::string_view field, const std::string& id) const {
  const ZoneId zone = network_.FindZone(id);
  if (!zone.valid()) return UnknownId(field, id, "zone");
  return zone;
}

absl::StatusOr<LinkId> Codec::ReadLink(std::string_view field, const std::string& id) const {
  const LinkId link = network_.FindLink(id);
  if (link.valid()) return link;
  const absl::Status unknown = UnknownId(field, id, "link");
  return absl::Status(unknown.code(),
                      absl::StrCat(unknown.message(), FormerIdAdvice(network_, id)));
}

absl::StatusOr<LinkId> Codec::ReadNextLink(std::string_view field, const std::string& id) const {
  const std::span<const LinkId> links = network_.FindLinks(id);
  return links.empty() ? ReadLink(field, id) : links.front();
}

absl::StatusOr<std::vector<LinkId>> Codec::ReadLinks(std::string_view field,
                                                     const Names& ids) const {
  std::vector<LinkId> links;
  links.reserve(ids.size());
  for (int i = 0; i < ids.size(); ++i) {
    const std::span<const LinkId> named = network_.FindLinks(ids[i]);
    if (named.empty())
      return ReadLink(absl::StrCat(std::string(field), "[", i, "]"), ids[i]).status();
    for (const LinkId link : named) links.push_back(link);
  }
  return links;
}

void Codec::Write(std::span<const LinkId> links, Names& ids) const {
  ids.Reserve(static_cast<int>(links.size()));
  for (const LinkId link : links) *ids.Add() = network_.links()[link].id;
}

absl::StatusOr<SupplyChange> Codec::Read(const v1::Incident& message, Seconds now) const {
  SupplyChange incident{.id = message.id(), .description = message.description(), .start = now};
  ASSIGN_OR_RETURN(incident.links, ReadLinks("link_ids", message.link_ids()));
  for (const v1::Turn& turn : message.closed_turns()) {
    const std::string field = absl::StrCat("closed_turns[", incident.closed_turns.size(), "]");
    ASSIGN_OR_RETURN(const LinkId from, ReadLink(field + ".from_link", turn.from_link()));
    ASSIGN_OR_RETURN(const LinkId to, ReadNextLink(field + ".to_link", turn.to_link()));
    if (!network_.FindTurn(from, to).valid()) {
      return absl::InvalidArgumentError(absl::StrCat(field, ": no turn leads from link \"",
                                                     turn.from_link(), "\" to link \"",
                                                     turn.to_link(), "\""));
    }
    incident.closed_turns.push_back({from, to});
  }
  IncludeCopies(network_, incident);
  if (message.has_start()) {
    ASSIGN_OR_RETURN(incident.start, ReadTime("start", message.start()));
  }
  if (message.has_end()) {
    ASSIGN_OR_RETURN(incident.end, ReadTime("end", message.end()));
  }
  if (message.has_remaining_capacity()) incident.remaining_capacity = message.remaining_capacity();
  if (message.has_lanes_blocked()) {
    incident.lanes_blocked = static_cast<int>(std::min<uint32_t>(message.lanes_blocked(), INT_MAX));
  }
  if (message.has_lanes_opened()) {
    incident.lanes_opened = static_cast<int>(std::min<uint32_t>(message.lanes_opened(), INT_MAX));
  }
  if (message.has_speed_kph()) incident.speed = message.speed_kph() / kKphInMps;
  return incident;
}

void Codec::Write(const SupplyChange& incident, v1::Incident& message) const {
  message.set_id(incident.id);
  message.set_description(incident.description);
  Write(incident.links, *message.mutable_link_ids());
  *message.mutable_start() = Time(incident.start);
  if (incident.end != kNever) *message.mutable_end() = Time(incident.end);
  if (incident.remaining_capacity) message.set_remaining_capacity(*incident.remaining_capacity);
  if (incident.lanes_blocked) message.set_lanes_blocked(*incident.lanes_blocked);
  if (incident.lanes_opened) message.set_lanes_opened(*incident.lanes_opened);
  if (incident.speed) message.set_speed_kph(*incident.speed * kKphInMps);
  message.mutable_source()->set_kind(static_cast<v1::SourceKind>(incident.source.kind));
  message.mutable_source()->set_name(incident.source.name);
  for (const std::string& id : incident.missing_links) message.add_missing_link_ids(id);
  const auto write = [](const std::string& from, const std::string& to, v1::Turn& turn) {
    turn.set_from_link(from);
    turn.set_to_link(to);
  };
  for (const auto& [from, to] : incident.closed_turns) {
    write(network_.links()[from].id, network_.links()[to].id, *message.add_closed_turns());
  }
  for (const auto& [from, to] : incident.missing_turns)
    write(from, to, *message.add_missing_turns());
}

absl::StatusOr<Trip> Codec::Read(const v1::Vehicle& message, Seconds now) const {
  RETURN_IF_ERROR(CheckLength("vehicle_id", message.vehicle_id(), kLongestId));
  absl::StatusOr<Trip> trip = ReadTrip(*this, message, now);
  if (trip.ok()) trip->vehicle_id = message.vehicle_id();
  return trip;
}

absl::StatusOr<Trip> Codec::Read(const v1::GetPathSetRequest& message, Seconds now) const {
  return ReadTrip(*this, message, now);
}

void Codec::Write(const Trip& trip, v1::Vehicle& message) const {
  const TripEnds& ends = trip.ends;
  message.set_vehicle_id(trip.vehicle_id);
  if (ends.origin.valid()) message.set_origin(network_.zones()[ends.origin].id);
  if (ends.origin_link.valid()) message.set_origin_link(network_.links()[ends.origin_link].id);
  if (ends.origin_node.valid()) message.set_origin_node(network_.nodes()[ends.origin_node].id);
  if (ends.destination.valid()) message.set_destination(network_.zones()[ends.destination].id);
  if (ends.destination_link.valid()) {
    message.set_destination_link(network_.links()[ends.destination_link].id);
  }
  message.set_user_class(ToMessage(trip.user_class));
  *message.mutable_depart() = Time(trip.depart);
}

void Codec::Write(const PathSet& set, v1::GetPathSetResponse& message) const {
  message.set_revision(set.revision);
  for (const PathShare& path : set.paths) {
    v1::Path& added = *message.add_paths();
    Write(path.links, *added.mutable_link_ids());
    added.set_share(path.share);
    added.set_planned_vehicles(path.planned_vehicles);
    *added.mutable_travel_time() = ToDuration(path.travel_time);
    if (path.range) *added.mutable_travel_time_range() = ToRange(*path.range);
  }
}

void Codec::Answer(const v1::AssignVehiclesRequest& request, Seconds now,
                   absl::FunctionRef<Assignments(std::span<Trip>)> assign,
                   v1::AssignVehiclesResponse& response) const {
  std::vector<Trip> trips;
  trips.reserve(request.vehicles_size());
  response.mutable_assignments()->Reserve(request.vehicles_size());
  for (const v1::Vehicle& vehicle : request.vehicles()) {
    v1::Assignment& answer = *response.add_assignments();
    answer.set_vehicle_id(vehicle.vehicle_id());
    if (absl::StatusOr<Trip> trip = Read(vehicle, now); trip.ok()) {
      trips.push_back(*std::move(trip));
    } else {
      *answer.mutable_error() = ToError(trip.status());
    }
  }
  const Assignments assigned = assign(trips);
  response.set_revision(assigned.revision);
  auto next = assigned.assignments.begin();
  for (v1::Assignment& answer : *response.mutable_assignments()) {
    if (!answer.has_error()) Write(*next++, answer);
    answer.set_recorded(assigned.recorded && !answer.has_error());
  }
}

void Codec::Write(const absl::StatusOr<Assignment>& assignment, v1::Assignment& message) const {
  if (!assignment.ok()) {
    *message.mutable_error() = ToError(assignment.status());
    return;
  }
  Write(assignment->links, *message.mutable_link_ids());
  message.set_basis(kBases[static_cast<size_t>(assignment->basis)]);
  *message.mutable_travel_time() = ToDuration(assignment->travel_time);
  if (assignment->range) *message.mutable_travel_time_range() = ToRange(*assignment->range);
}

absl::StatusOr<Assignment> Codec::Read(const v1::Assignment& message) const {
  if (message.error().code() != 0) return FromError(message.error());
  const auto* basis = std::ranges::find(kBases, message.basis());
  if (basis == kBases.end()) return absl::InvalidArgumentError("basis is missing");
  ASSIGN_OR_RETURN(std::vector<LinkId> links, ReadLinks("link_ids", message.link_ids()));
  std::optional<TimeRange> range;
  if (message.has_travel_time_range()) {
    range = {FromDuration(message.travel_time_range().low()),
             FromDuration(message.travel_time_range().high())};
  }
  return Assignment{.links = std::move(links),
                    .basis = static_cast<Basis>(basis - kBases.begin()),
                    .travel_time = FromDuration(message.travel_time()),
                    .range = range};
}

}  // namespace rollway::wire
