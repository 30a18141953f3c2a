#include "server/store/entries.h"

#include <utility>

#include "core/store/common_codec.h"
#include "core/tracking/tracker_store.h"

namespace rollway {

void Write(const DetectorReport& report, stored::Measurements& message) {
  if (report.refused_times) {
    message.mutable_ahead()->set_link(report.refused_times->link.value());
    message.mutable_ahead()->set_time(report.refused_times->newest);
    message.mutable_ahead()->set_probe(report.refused_times->probe);
  }
  for (const DetectorReading& reading : report.readings) {
    stored::Measurements::Reading& added = *message.add_readings();
    added.set_link(reading.link.value());
    added.set_start(reading.start);
    added.set_end(reading.end);
    if (reading.vehicles) added.set_vehicles(*reading.vehicles);
    if (reading.speed) added.set_speed(*reading.speed);
    added.set_withheld(reading.withheld);
    added.set_setback(reading.setback);
    if (reading.occupancy) added.set_occupancy(*reading.occupancy);
    if (reading.heavy_vehicles) added.set_heavy_vehicles(*reading.heavy_vehicles);
    if (!reading.detector.empty()) added.set_detector(reading.detector);
    if (reading.lane) added.set_lane(*reading.lane);
    added.set_listed_lanes(reading.listed_lanes);
  }
  for (const ProbeTime& probe : report.probes) {
    stored::Measurements::Probe& added = *message.add_probes();
    added.set_link(probe.link.value());
    if (probe.next.valid()) added.set_next(probe.next.value());
    added.set_time(probe.time);
    added.set_travel_time(probe.travel_time);
    added.set_vehicles(probe.vehicles);
    added.set_untimed(probe.untimed);
    added.set_withheld(probe.withheld);
  }
}

DetectorReport Read(const stored::Measurements& message, const IdMap& ids, Losses& losses) {
  DetectorReport report;
  if (const auto& ahead = message.ahead(); message.has_ahead() && ids.Link(ahead.link()).valid()) {
    report.refused_times = {ids.Link(ahead.link()), ids.Time(ahead.time()), ahead.probe()};
  }
  const auto add = [&](const auto& item, auto& items) {
    if (Check(ids.network(), item, kNever).ok()) return items.push_back(item);
    ++losses["measurements"];
  };
  for (const stored::Measurements::Reading& each : message.readings()) {
    const PlaceOnParts place(ids, each.link(), each.setback());
    DetectorReading reading{.link = place.link,
                            .start = ids.Time(each.start()),
                            .end = ids.Time(each.end()),
                            .withheld = each.withheld(),
                            .setback = each.setback() - place.beyond,
                            .detector = each.detector(),
                            .listed_lanes = each.listed_lanes()};
    if (each.has_vehicles()) reading.vehicles = each.vehicles();
    if (each.has_speed()) reading.speed = each.speed();
    if (each.has_occupancy()) reading.occupancy = each.occupancy();
    if (each.has_heavy_vehicles()) reading.heavy_vehicles = each.heavy_vehicles();
    if (each.has_lane()) reading.lane = each.lane();
    add(reading, report.readings);
  }
  for (const stored::Measurements::Probe& each : message.probes()) {
    // A time over the whole of a split link says nothing of one part.
    ProbeTime probe{.link = ids.Parts(each.link()).size() == 1 ? ids.Link(each.link()) : LinkId(),
                    .time = ids.Time(each.time()),
                    .travel_time = each.travel_time(),
                    .vehicles = each.vehicles(),
                    .untimed = each.untimed(),
                    .withheld = each.withheld()};
    if (each.has_next() && ids.Link(each.next()).valid()) probe.next = ids.Parts(each.next())[0];
    add(probe, report.probes);
  }
  return report;
}

void Write(const std::string& key, const TripEnds& ends, const Assignment& assignment,
           stored::Trip& message) {
  message.set_key(key);
  if (ends.origin.valid()) message.set_origin(ends.origin.value());
  if (ends.destination.valid()) message.set_destination(ends.destination.value());
  if (ends.origin_node.valid()) message.set_origin_node(ends.origin_node.value());
  AddPlaces(assignment.links, *message.mutable_links());
  message.set_basis(static_cast<stored::Trip::Basis>(assignment.basis));
  message.set_travel_time(assignment.travel_time);
  if (assignment.range) {
    message.add_travel_time_range(assignment.range->low);
    message.add_travel_time_range(assignment.range->high);
  }
}

std::optional<RememberedTrip> Read(const stored::Trip& message, const IdMap& ids, Losses& losses) {
  RememberedTrip trip{.expires = ids.Time(message.expires()), .recorded_in = message.recorded_in()};
  std::optional<std::vector<LinkId>> links = ids.Path(message.links());
  TripEnds& ends = trip.ends;
  if (message.has_origin()) ends.origin = ids.Zone(message.origin());
  if (message.has_destination()) ends.destination = ids.Zone(message.destination());
  if (message.has_origin_node()) ends.origin_node = ids.Node(message.origin_node());
  if (links && !links->empty()) {
    if (!message.has_origin()) ends.origin_link = links->front();
    if (!message.has_destination()) ends.destination_link = links->back();
  }
  if (!links || (!ids.unchanged() && !CheckFits(ids.network(), ends, *links).ok())) {
    ++losses["trips"];
    return std::nullopt;
  }
  trip.assignment = {*std::move(links), static_cast<Basis>(message.basis() % 4),
                     message.travel_time()};
  if (message.travel_time_range_size() == 2) {
    trip.assignment.range = {message.travel_time_range(0), message.travel_time_range(1)};
  }
  return trip;
}

stored::Trip& AddTrip(const Trip& trip, const Assignment& assignment, stored::Trips& message) {
  stored::Trip& added = *message.add_trips();
  Write(trip.vehicle_id, trip.ends, assignment, added);
  added.set_user_class(ToStored(trip.user_class));
  added.set_depart(trip.depart);
  return added;
}

std::vector<RecordedAnswer> Read(const stored::Trips& message, const IdMap& ids, Losses& losses) {
  std::vector<RecordedAnswer> answers;
  answers.reserve(message.trips_size());
  for (const stored::Trip& each : message.trips()) {
    std::optional<RememberedTrip> trip = Read(each, ids, losses);
    if (!trip) continue;
    const UserClass user_class = FromStored(each.user_class()).value_or(UserClass::kUe);
    answers.push_back({{each.key(), trip->ends, user_class, ids.Time(each.depart())},
                       std::move(trip->assignment),
                       each.reported(),
                       trip->recorded_in});
  }
  return answers;
}

void Write(const VehicleUpdate& update, stored::VehicleUpdates::Update& message) {
  message.set_key(update.vehicle_id);
  message.set_time(update.time);
  if (!update.arrived) AddPlaces(update.links, *message.mutable_links());
  message.set_arrived(update.arrived);
}

std::vector<VehicleUpdate> Read(const stored::VehicleUpdates& message, const IdMap& ids,
                                Losses& losses) {
  std::vector<VehicleUpdate> updates;
  updates.reserve(message.updates_size());
  for (const stored::VehicleUpdates::Update& each : message.updates()) {
    if (auto links = ids.Path(each.links()); links && (each.arrived() || !links->empty())) {
      updates.push_back({each.key(), ids.Time(each.time()), *std::move(links), each.arrived()});
    } else {
      ++losses["vehicle positions"];
    }
  }
  return updates;
}

void Write(const IncidentChange& change, stored::IncidentChanges::Change& message) {
  message.set_revision(change.revision);
  message.set_time(change.at);
  message.set_by(change.by);
  message.set_kind(static_cast<stored::IncidentChanges::Change::Kind>(change.what));
  Write(change.incident, *message.mutable_incident());
  message.set_overrides(change.overrides);
}

std::vector<IncidentChange> Read(const stored::IncidentChanges& message, const IdMap& ids) {
  std::vector<IncidentChange> changes;
  changes.reserve(message.changes_size());
  for (const stored::IncidentChanges::Change& each : message.changes()) {
    changes.push_back({each.revision(), ids.Time(each.time()), each.by(),
                       static_cast<IncidentChange::Kind>(each.kind()), Read(each.incident(), ids),
                       each.overrides()});
  }
  return changes;
}

}  // namespace rollway
