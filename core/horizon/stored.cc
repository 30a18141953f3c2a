// The stored form of all that one stage hands to the next.
#include "core/horizon/stored.h"

#include <algorithm>
#include <utility>
#include <vector>

#include "core/archive/model.h"
#include "core/base/random.h"
#include "core/guidance/stored.h"
#include "core/horizon/planner.h"
#include "core/tracking/supply.h"

namespace rollway {
namespace {

void KeepTraffic(const Archive& archive, TrafficState& state, Loader& loader) {
  archive.Value("time", state.time);
  const Archive vehicles = archive["vehicles"];
  vehicles.Count(state.vehicles);
  KeepVehicles(vehicles, RefsTo(state.vehicles));
  KeepPaths(vehicles, RefsTo(state.vehicles, &Vehicle::path), state.paths);
  state.positions.resize(state.vehicles.size());
  vehicles.Column("entered", state.positions, &Position::entered);
  vehicles.Column("at_origin", state.positions, &Position::at_origin);
  KeepQueues(vehicles, RefsTo(state.positions, &Position::queue));
  KeepTimes(archive["current"], {&state.current, 1});
  loader.Keep(archive["roads"], state.memory);
}

void KeepEvents(const Archive& archive, const Refs<Roster::Trip>& trips) {
  using Event = Roster::Event;
  std::vector<Event> events;
  std::vector<size_t> owners;
  for (size_t i = 0; i < trips.size(); ++i) {
    events.insert(events.end(), trips[i].get().events.begin(), trips[i].get().events.end());
    owners.resize(events.size(), i);
  }
  archive.Count(events);
  owners.resize(events.size());
  archive.Column("trip", owners);
  archive.Choice("kind", events, &Event::kind, {"seen", "gone", "rerouted"});
  archive.Column("time", events, &Event::time);
  archive.Lists("links", events, &Event::links);
  archive.Column("order", events, &Event::order);
  for (size_t i = 0; archive.reading() && i < events.size(); ++i) {
    if (owners[i] >= trips.size() || !Joins(archive.network(), events[i].links)) {
      return archive.Fail("links has a path that the network does not allow");
    }
    trips[owners[i]].get().events.push_back(std::move(events[i]));
  }
}

}  // namespace

void KeepSituation(const Archive& archive, Situation& situation, Loader& loader) {
  KeepTraffic(archive["twin"], situation.state, loader);
  const Archive vehicles = archive["vehicles"];
  vehicles.Count(situation.vehicles);
  KeepVehicles(vehicles, RefsTo(situation.vehicles));
  std::vector<uint8_t> routed;
  routed.reserve(situation.vehicles.size());
  for (const Vehicle& vehicle : situation.vehicles) routed.push_back(!vehicle.path.empty());
  vehicles.Column("routed", routed);
  Refs<Path> paths;
  for (size_t i = 0; i < routed.size(); ++i) {
    if (routed[i] != 0) paths.emplace_back(situation.vehicles[i].path);
  }
  KeepPaths(archive["routed"], paths, situation.paths);
  bool calibrated = !situation.calibration.empty();
  archive.Value("calibrated", calibrated);
  if (calibrated && archive.reading()) {
    situation.calibration.resize(archive.network().lane_group_count());
  }
  if (calibrated) Keep(archive["supply"], situation.calibration);
  Keep(archive["suspected"], situation.suspected);
  const Archive announced = archive["announced"];
  announced.Count(situation.announced);
  announced.Column("origin", situation.announced, &DemandRow::origin);
  announced.Column("destination", situation.announced, &DemandRow::destination);
  announced.Column("start", situation.announced, &DemandRow::start);
  announced.Column("end", situation.announced, &DemandRow::end);
  announced.Column("vehicles", situation.announced, &DemandRow::vehicles);
  KeepClasses(announced, situation.announced, &DemandRow::user_class);
}

void Roster::Keep(const Archive& archive) {
  archive.Value("added", added_);
  archive.Value("settled", settled_);
  Refs<Trip> trips = RefsTo(trips_, &decltype(trips_)::value_type::second);
  std::ranges::sort(trips, {}, [](const Trip& trip) { return trip.vehicle.key; });
  std::vector<uint8_t> latest;
  for (const Trip& trip : trips) latest.push_back(!IdOf(trip.vehicle.key).empty());
  archive.Count(latest);
  std::vector<Trip> read(archive.reading() ? latest.size() : 0);
  if (archive.reading()) trips = RefsTo(read);
  archive.Column("latest", latest);
  archive.Column("vehicle_id", trips, &Trip::vehicle_id);
  KeepVehicles(archive, RefsTo(trips, &Trip::vehicle));
  archive.Lists("first_links", trips, &Trip::first_links);
  archive.Lists("later_links", trips, &Trip::later_links);
  archive.Column("last_known", trips, &Trip::last_known);
  KeepEvents(archive["events"], trips);

  for (size_t i = 0; i < read.size(); ++i) {
    Trip& trip = trips_[read[i].vehicle.key] = std::move(read[i]);
    if (trip.first_links.empty() || !Joins(network_, trip.first_links) ||
        !Joins(network_, trip.later_links)) {
      return archive.Fail("first_links has a path that the network does not allow");
    }
    for (Event& event : trip.events) event.trip = &trip;
    if (latest[i] != 0) latest_[HashText(trip.vehicle_id)] = trip.vehicle.key;
  }
}

void Twin::Keep(Shelf& shelf) {
  if (shelf.reading() || settled_) {
    shelf.Part("twin", Shelf::kFresh, [&](const Archive& archive) {
      KeepTraffic(archive, archive.reading() ? settled_.emplace() : *settled_, tools_.loader);
    });
  }
  shelf.Part("roster", Shelf::kFresh, [&](const Archive& archive) { roster_.Keep(archive); });
}

void PlanHistory::Keep(Shelf& shelf, const Archive& archive) { KeepPlans(shelf, archive, plans_); }

void Planner::Keep(Shelf& shelf) {
  twin_.Keep(shelf);
  shelf.Part("planner", Shelf::kFresh, [&](const Archive& archive) {
    history_.Keep(shelf, archive);
    rollway::Keep(archive["incidents"], planned_incidents_);
    tracker_.Keep(archive["tracking"]);
  });
}

}  // namespace rollway
