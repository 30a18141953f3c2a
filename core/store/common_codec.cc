#include "core/store/common_codec.h"

#include <algorithm>
#include <memory>
#include <utility>

#include "absl/container/flat_hash_map.h"
#include "absl/container/flat_hash_set.h"
#include "core/network/link_ids.h"

namespace rollway {
namespace {

// Where its links have been split, a turn joins the last part of one to the first of the other.
void ReadTurns(const stored::Incident& message, const IdMap& ids, SupplyChange& incident) {
  const Network& network = ids.network();
  const auto place = [&](LinkId from, LinkId to, const std::string& from_id,
                         const std::string& to_id) {
    if (from.valid() && network.FindTurn(from, to).valid()) {
      incident.closed_turns.push_back({from, to});
    } else {
      incident.missing_turns.emplace_back(from_id, to_id);
    }
  };
  const auto& link_ids = ids.from().link_ids();
  for (const stored::Incident::Turn& turn : message.closed_turns()) {
    const uint32_t from = turn.from_link();
    const uint32_t to = turn.to_link();
    if (std::cmp_greater_equal(std::max(from, to), link_ids.size())) continue;
    place(ids.Link(from), ids.Parts(to).empty() ? LinkId() : ids.Parts(to).front(),
          link_ids[static_cast<int>(from)], link_ids[static_cast<int>(to)]);
  }
  for (const stored::Incident::MissingTurn& turn : message.missing_turns()) {
    place(network.FindLink(turn.from_link_id()), network.FindLink(turn.to_link_id()),
          turn.from_link_id(), turn.to_link_id());
  }
}

}  // namespace

void Write(size_t rows, absl::FunctionRef<Path(size_t)> path_of, stored::Paths& message) {
  absl::flat_hash_map<const LinkId*, uint32_t> numbers(rows);
  for (size_t row = 0; row < rows; ++row) {
    const Path path = path_of(row);
    if (path.empty()) {
      message.add_rows(0);
      continue;
    }
    const auto [number, added] = numbers.try_emplace(path.begin(), numbers.size() + 1);
    message.add_rows(number->second);
    if (!added) continue;
    message.add_lengths(path.links().size());
    AddPlaces(path.links(), *message.mutable_links());
  }
}

std::optional<std::vector<Path>> Read(const stored::Paths& message, const IdMap& ids,
                                      PathOwners& owners) {
  const auto pool = std::make_shared<PathPool>();
  std::vector<Path> distinct = {Path()};
  std::span<const uint32_t> rest(message.links().data(), message.links_size());
  for (const uint32_t length : message.lengths()) {
    const auto links = length <= rest.size() ? ids.Path(rest.first(length)) : std::nullopt;
    if (!links) return std::nullopt;
    distinct.push_back(pool->Add(*links));
    rest = rest.subspan(length);
  }
  std::vector<Path> paths;
  paths.reserve(message.rows_size());
  for (const uint32_t number : message.rows()) {
    if (number >= distinct.size()) return std::nullopt;
    paths.push_back(distinct[number]);
  }
  owners.push_back(pool);
  return paths;
}

void Write(std::span<const Vehicle> vehicles, stored::Vehicles& message) {
  for (const Vehicle& vehicle : vehicles) {
    message.add_keys(vehicle.key);
    message.add_departures(vehicle.depart);
    message.add_origin_nodes(static_cast<int32_t>(vehicle.origin_node.value()));
    message.add_origins(static_cast<int32_t>(vehicle.origin.value()));
    message.add_destinations(static_cast<int32_t>(vehicle.destination.value()));
    message.add_classes(ToStored(vehicle.user_class));
    message.add_follows_path(vehicle.follows_path);
  }
  Write(vehicles.size(), [&](size_t row) { return vehicles[row].path; }, *message.mutable_paths());
}

std::optional<std::vector<Vehicle>> Read(const stored::Vehicles& message, const IdMap& ids,
                                         PathOwners& owners) {
  const std::optional<std::vector<Path>> paths = Read(message.paths(), ids, owners);
  if (!paths || !SameSizes(*paths, message.keys(), message.departures(), message.origin_nodes(),
                           message.origins(), message.destinations(), message.classes(),
                           message.follows_path())) {
    return std::nullopt;
  }
  std::vector<Vehicle> vehicles;
  vehicles.reserve(paths->size());
  for (int row = 0; row < message.keys_size(); ++row) {
    vehicles.push_back({.key = message.keys(row),
                        .depart = ids.Time(message.departures(row)),
                        .path = (*paths)[row],
                        .origin_node = ids.Node(message.origin_nodes(row)),
                        .origin = ids.Zone(message.origins(row)),
                        .destination = ids.Zone(message.destinations(row)),
                        .user_class = FromStored(message.classes(row)).value_or(UserClass::kUe),
                        .follows_path = message.follows_path(row)});
  }
  return vehicles;
}

void Write(const SupplyChange& incident, stored::Incident& message) {
  message.set_id(incident.id);
  message.set_description(incident.description);
  AddPlaces(incident.links, *message.mutable_links());
  for (const std::string& id : incident.missing_links) message.add_missing_link_ids(id);
  for (const TurnEnds turn : incident.closed_turns) {
    stored::Incident::Turn& added = *message.add_closed_turns();
    added.set_from_link(turn.from.value());
    added.set_to_link(turn.to.value());
  }
  for (const auto& [from, to] : incident.missing_turns) {
    stored::Incident::MissingTurn& added = *message.add_missing_turns();
    added.set_from_link_id(from);
    added.set_to_link_id(to);
  }
  message.set_start(incident.start);
  message.set_end(incident.end);
  if (incident.remaining_capacity) message.set_remaining_capacity(*incident.remaining_capacity);
  if (incident.lanes_blocked) message.set_lanes_blocked(*incident.lanes_blocked);
  if (incident.lanes_opened) message.set_lanes_opened(*incident.lanes_opened);
  if (incident.speed) message.set_speed(*incident.speed);
  message.mutable_source()->set_kind(static_cast<stored::Source::Kind>(incident.source.kind));
  message.mutable_source()->set_name(incident.source.name);
}

SupplyChange Read(const stored::Incident& message, const IdMap& ids) {
  SupplyChange incident{.id = message.id(),
                        .description = message.description(),
                        .start = ids.Time(message.start()),
                        .end = ids.Time(message.end()),
                        .source = {static_cast<SupplySource::Kind>(message.source().kind()),
                                   message.source().name()}};
  absl::flat_hash_set<LinkId> placed;
  const auto place = [&](LinkId link) {
    if (placed.insert(link).second || ids.unchanged()) incident.links.push_back(link);
  };
  for (const uint32_t link : message.links()) {
    std::ranges::for_each(ids.Parts(link), place);
    if (ids.Parts(link).empty() && std::cmp_less(link, ids.from().link_ids_size())) {
      incident.missing_links.push_back(ids.from().link_ids(static_cast<int>(link)));
    }
  }
  for (const std::string& id : message.missing_link_ids()) {
    const std::span<const LinkId> links = ids.network().FindLinks(id);
    std::ranges::for_each(links, place);
    if (links.empty()) incident.missing_links.push_back(id);
  }
  ReadTurns(message, ids, incident);
  if (!ids.unchanged()) IncludeCopies(ids.network(), incident);
  if (message.has_remaining_capacity()) incident.remaining_capacity = message.remaining_capacity();
  if (message.has_lanes_blocked()) incident.lanes_blocked = message.lanes_blocked();
  if (message.has_lanes_opened()) incident.lanes_opened = message.lanes_opened();
  if (message.has_speed()) incident.speed = message.speed();
  return incident;
}

void Write(const CountReport& report, stored::Counts& message) {
  message.set_complete(report.complete);
  for (const DemandRow& row : report.counts) {
    stored::Counts::Count& count = *message.add_counts();
    count.set_origin(row.origin.value());
    count.set_destination(row.destination.value());
    count.set_start(row.start);
    count.set_end(row.end);
    count.set_vehicles(row.vehicles);
    count.set_user_class(ToStored(row.user_class));
  }
}

CountReport Read(const stored::Counts& message, const IdMap& ids, Losses& losses) {
  CountReport report{.complete = message.complete()};
  report.counts.reserve(message.counts_size());
  for (const stored::Counts::Count& count : message.counts()) {
    const DemandRow row{ids.Zone(count.origin()), ids.Zone(count.destination()),
                        count.vehicles(),         ids.Time(count.start()),
                        ids.Time(count.end()),    FromStored(count.user_class())};
    if (row.origin.valid() && row.destination.valid()) {
      report.counts.push_back(row);
    } else {
      ++losses["counts"];
    }
  }
  return report;
}

}  // namespace rollway
