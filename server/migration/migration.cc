#include "server/migration/migration.h"

#include <algorithm>
#include <string>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/store/snapshot.h"
#include "rollway/store/v3/planner.pb.h"
#include "rollway/store/v3/state.pb.h"
#include "server/migration/forecaster.h"
#include "server/migration/incidents.h"
#include "server/migration/record.h"
#include "server/migration/tracker.h"

namespace rollway::format2 {
namespace {

// Stands for the version of the map in the header, which format 2 did not keep.
constexpr uint64_t kHeaderVersion = 1;

void SetLinks(const std::vector<double>& links, Places& places) {
  places.Add(links.begin(), links.end());
}

void MigrateCounts(const Record& record, stored::Counts& counts) {
  counts.set_complete(record.Integer("complete") != 0);
  for (size_t row = 0; row < record.rows(); ++row) {
    stored::Counts::Count& count = *counts.add_counts();
    count.set_origin(record.Integer("origin", row));
    count.set_destination(record.Integer("destination", row));
    count.set_start(record.Number("start", row));
    count.set_end(record.Number("end", row));
    count.set_vehicles(record.Number("vehicles", row));
    count.set_user_class(record.Class(row));
  }
}

void MigrateMeasurements(const Record& record, stored::Measurements& measurements) {
  const Record readings = record["readings"];
  const auto vehicles = readings.Lists("vehicles");
  const auto speeds = readings.Lists("speed");
  for (size_t row = 0; row < readings.rows(); ++row) {
    stored::Measurements::Reading& reading = *measurements.add_readings();
    reading.set_link(readings.Integer("link", row));
    reading.set_start(readings.Number("start", row));
    reading.set_end(readings.Number("end", row));
    if (!vehicles[row].empty()) reading.set_vehicles(vehicles[row][0]);
    if (!speeds[row].empty()) reading.set_speed(speeds[row][0]);
    reading.set_withheld(readings.Integer("withheld", row) != 0);
    reading.set_setback(readings.Number("setback", row));
  }
  const Record probes = record["probes"];
  for (size_t row = 0; row < probes.rows(); ++row) {
    stored::Measurements::Probe& probe = *measurements.add_probes();
    probe.set_link(probes.Integer("link", row));
    if (const int64_t next = probes.Integer("next", row); next >= 0) probe.set_next(next);
    probe.set_time(probes.Number("time", row));
    probe.set_travel_time(probes.Number("travel_time", row));
    probe.set_vehicles(probes.Integer("vehicles", row));
  }
}

template <class Message>
void SetZones(const Record& record, size_t row, Message& message) {
  if (const int64_t zone = record.Integer("origin", row); zone >= 0) message.set_origin(zone);
  if (const int64_t zone = record.Integer("destination", row); zone >= 0) {
    message.set_destination(zone);
  }
}

// Of an entry or of a part.
void MigrateTrips(const Record& record, stored::Trips& trips) {
  const auto links = record.Lists("links");
  const auto follows = record.Lists("follows");
  for (size_t row = 0; row < record.rows(); ++row) {
    stored::Trip& trip = *trips.add_trips();
    trip.set_key(record.Text("vehicle_id", row));
    SetZones(record, row, trip);
    if (const int64_t node = record.Integer("origin_node", row); node >= 0) {
      trip.set_origin_node(node);
    }
    SetLinks(links[row], *trip.mutable_links());
    const std::string basis = record.Choice("basis", row);
    if (basis == "extra") trip.set_basis(stored::Trip::BASIS_EXTRA);
    if (basis == "unforecast") trip.set_basis(stored::Trip::BASIS_UNFORECAST);
    if (basis == "fallback") trip.set_basis(stored::Trip::BASIS_FALLBACK);
    trip.set_travel_time(record.Number("travel_time", row));
    trip.set_user_class(record.Class(row));
    trip.set_depart(record.Number("depart", row));
    trip.set_expires(record.Number("expires", row));
    trip.set_reported(record.Integer("reported", row) != 0);
    if (record.Has("expires")) {
      trip.set_recorded_in(std::max<int64_t>(1, record.Integer("recorded_in", row)));
    } else {
      // A lone daemon's answer, or a gateway's, took the place of any other.
      trip.set_recorded_in(follows[row].empty() ? UINT64_MAX
                                                : static_cast<uint64_t>(follows[row][0]));
    }
  }
}

void MigrateUpdates(const Record& record, stored::VehicleUpdates& updates) {
  const auto links = record.Lists("links");
  for (size_t row = 0; row < record.rows(); ++row) {
    stored::VehicleUpdates::Update& update = *updates.add_updates();
    update.set_key(record.Text("vehicle_id", row));
    update.set_time(record.Number("time", row));
    update.set_arrived(record.Integer("arrived", row) != 0);
    if (!update.arrived()) SetLinks(links[row], *update.mutable_links());
  }
}

void MigrateStage(const Record& record, size_t row, stored::Stage& stage) {
  stage.set_number(record.Integer("number", row));
  stage.set_boundary(record.Number("boundary", row));
  stage.set_start(record.Number("start", row));
  stage.set_for_incident(record.Choice("cause", row) == "incident");
  stage.set_revision(record.Integer("revision", row));
  stage.set_solve_started(record.Number("solve_started", row));
  stage.set_published(record.Number("published", row));
  stage.set_solve_seconds(record.Number("solve_seconds", row));
  stage.set_late(record.Integer("late", row) != 0);
  stage.set_iterations(static_cast<int32_t>(record.Integer("iterations", row)));
  stage.set_gap_ue(record.Number("gap_ue", row));
  stage.set_gap_so(record.Number("gap_so", row));
  stage.set_gap_sampled(record.Integer("gap_sampled", row) != 0);
  stage.set_converged(record.Integer("converged", row) != 0);
  stage.set_carried_over(record.Integer("carried_over", row));
  stage.set_rerouted(record.Integer("rerouted", row));
  stage.set_forecast_vehicles(record.Integer("forecast_vehicles", row));
  stage.set_total_time(record.Number("total_time", row));
}

void MigrateReroutes(const Record& record, stored::Reroutes& reroutes) {
  reroutes.set_start(record.Number("start"));
  reroutes.set_expires(record.Number("expires"));
  const auto links = record.Lists("links");
  for (size_t row = 0; row < record.rows(); ++row) {
    stored::Reroutes::Reroute& reroute = *reroutes.add_reroutes();
    reroute.set_key(record.Text("vehicle_id", row));
    SetLinks(links[row], *reroute.mutable_links());
    reroute.set_enters(reroutes.start());
  }
}

void MigrateGuidedVehicles(const Record& record, stored::GuidedVehicles& vehicles) {
  vehicles.set_added(record.Integer("added"));
  vehicles.set_settled(record.Number("settled"));
  const auto first = record.Lists("first_links");
  const auto later = record.Lists("later_links");
  for (size_t row = 0; row < record.rows(); ++row) {
    stored::GuidedVehicles::Trip& trip = *vehicles.add_trips();
    trip.set_trip_key(record.Text("vehicle_id", row));
    trip.set_latest(record.Integer("latest", row) != 0);
    trip.set_vehicle_key(record.Integer("key", row));
    trip.set_depart(record.Number("depart", row));
    SetZones(record, row, trip);
    trip.set_user_class(record.Class(row));
    SetLinks(first[row], *trip.mutable_first_links());
    SetLinks(later[row], *trip.mutable_later_links());
    trip.set_last_known(record.Number("last_known", row));
  }
  using Event = stored::GuidedVehicles::Event;
  const Record events = record["events"];
  const auto links = events.Lists("links");
  for (size_t row = 0; row < events.rows(); ++row) {
    const int64_t trip = events.Integer("trip", row);
    if (trip < 0 || trip >= vehicles.trips_size()) continue;
    Event& event = *vehicles.mutable_trips(static_cast<int>(trip))->add_events();
    if (events.Choice("kind", row) == "gone") event.set_kind(Event::KIND_GONE);
    if (events.Choice("kind", row) == "rerouted") event.set_kind(Event::KIND_REROUTED);
    event.set_time(events.Number("time", row));
    SetLinks(links[row], *event.mutable_links());
    event.set_order(events.Integer("order", row));
  }
}

bool MigrateEntry(const JournalEntry& old, IncidentSources& sources, stored::Entry& entry) {
  const std::optional<Record> record = Record::Parse(old.body);
  if (!record) return false;
  entry.Clear();
  entry.set_network(kHeaderVersion);
  entry.set_time(old.time);
  if (old.kind == "counts") MigrateCounts(*record, *entry.mutable_counts());
  if (old.kind == "detectors") MigrateMeasurements(*record, *entry.mutable_measurements());
  if (old.kind == "assignments") MigrateTrips(*record, *entry.mutable_assignments());
  if (old.kind == "positions") MigrateUpdates(*record, *entry.mutable_vehicle_updates());
  if (old.kind == "incidents") sources.Migrate(*record, *entry.mutable_incident_changes());
  if (old.kind == "plan") {
    MigrateStage((*record)["stage"], 0, *entry.mutable_solved_stage()->mutable_stage());
    MigrateReroutes((*record)["reroutes"], *entry.mutable_solved_stage()->mutable_reroutes());
  }
  return entry.input_case() != stored::Entry::INPUT_NOT_SET || old.kind == "clock";
}

bool SameIds(stored::NetworkIds a, stored::NetworkIds b) {
  for (stored::NetworkIds* ids : {&a, &b}) {
    ids->clear_version();
    ids->clear_scenario();
  }
  return a.SerializeAsString() == b.SerializeAsString();
}

using Records = std::map<std::string, Record>;

// Adds every part but `state`.
void MigrateParts(const Records& parts, IncidentSources& sources, SnapshotWriter& writer,
                  stored::State& state) {
  const Record& board = parts.at("board");
  state.set_time(parts.at("engine").Number("time"));
  state.set_trips_through(parts.at("engine").Integer("trips_through"));
  state.set_revision(board.Integer("revision"));
  for (size_t row = 0; row < board["stages"].rows(); ++row) {
    MigrateStage(board["stages"], row, *state.add_stages());
  }
  sources.AddScheduled(board["scheduled"]);
  writer.Put<stored::IncidentChanges>(
      "incident_changes", [&](auto& changes) { sources.Migrate(parts.at("changes"), changes); });
  sources.Migrate(board["incidents"], state);
  MigrateForecaster(parts, state.time(), writer);
  if (parts.contains("planner")) MigrateTracker(parts.at("planner"), writer);
  for (const int64_t revision : board.Integers("reroutes")) state.add_reroutes(revision);
  for (const auto& part : parts) {
    const std::string& name = part.first;
    const Record& record = part.second;
    if (name.starts_with("trips/")) {
      state.add_trips(name);
      writer.Put<stored::Trips>(name, [&](auto& trips) { MigrateTrips(record, trips); });
    } else if (name.starts_with("reroutes/")) {
      writer.Put<stored::Reroutes>(name, [&](auto& all) { MigrateReroutes(record, all); });
    } else if (name == "roster") {
      writer.Put<stored::GuidedVehicles>("guided_vehicles",
                                         [&](auto& all) { MigrateGuidedVehicles(record, all); });
    }
  }
}

}  // namespace

bool Migrate(const JournalEntry& old, stored::Entry& entry) {
  IncidentSources sources;
  return MigrateEntry(old, sources, entry);
}

absl::StatusOr<std::optional<StoredState>> Migrate(
    const StoredState& old, const stored::NetworkIds& present,
    absl::FunctionRef<JournalEntry(const stored::Entry&, Seconds)> encode) {
  // The header was laid out as a table is now.
  stored::NetworkIds table;
  if (old.snapshot.parts.contains("state") || !table.ParseFromString(old.header) ||
      table.link_ids().empty()) {
    return std::nullopt;
  }
  table.DiscardUnknownFields();
  table.set_version(kHeaderVersion);
  absl::Status damaged = absl::DataLossError("the state of format 2 cannot be read");

  Records parts;
  for (const auto& [name, part] : old.snapshot.parts) {
    if (name.starts_with("plan/") || name == "habits" || name == "twin") continue;
    std::optional<Record> record = Record::Parse(*part.body);
    if (!record) return damaged;
    parts.emplace(name, *std::move(record));
  }
  SnapshotWriter writer;
  stored::State state;
  IncidentSources sources;
  if (!parts.empty()) {
    if (!parts.contains("board") || !parts.contains("engine") || !parts.contains("changes")) {
      return damaged;
    }
    MigrateParts(parts, sources, writer, state);
  }

  StoredState migrated{.header = old.header, .reserved_revision = old.reserved_revision};
  state.set_revised_through(old.snapshot.through);
  for (const JournalEntry& each : old.entries) {
    stored::Entry entry;
    const bool taken_in = each.sequence <= old.snapshot.through;
    if (each.kind == "incidents" && !taken_in) {
      // The snapshot may hold changes from beyond `through`.
      const std::optional<Record> record = Record::Parse(each.body);
      if (record && std::cmp_less_equal(record->Integer("revision"), state.revision())) {
        state.set_revised_through(each.sequence);
      }
    }
    IncidentSources none;
    const bool known = each.sequence <= state.revised_through();
    if (!MigrateEntry(each, known ? none : sources, entry)) {
      migrated.entries.push_back(each);
      continue;
    }
    migrated.entries.push_back(encode(entry, 0));
    migrated.entries.back().sequence = each.sequence;
  }

  state.set_network(kHeaderVersion);
  state.add_networks(kHeaderVersion);
  // Clients keep their history id unless the map was edited along with the upgrade.
  state.set_first_network(SameIds(table, present) ? present.version() : kHeaderVersion);
  writer.Put<stored::NetworkIds>(absl::StrCat("network/", kHeaderVersion),
                                 [&](stored::NetworkIds& part) { part = table; });
  writer.Put<stored::State>("state", [&](stored::State& part) { part = state; });
  migrated.snapshot = std::move(writer).Finish();
  migrated.snapshot.through = old.snapshot.through;
  return migrated;
}

}  // namespace rollway::format2
