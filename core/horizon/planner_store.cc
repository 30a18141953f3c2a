// The stored form of all that one stage hands to the next.

#include "core/horizon/planner_store.h"

#include <algorithm>
#include <utility>

#include "core/base/random.h"
#include "core/horizon/planner.h"
#include "core/horizon/predictor.h"
#include "core/store/common_codec.h"
#include "core/store/snapshot.h"

namespace rollway {
namespace {

void WriteTraffic(const TrafficState& state, const Loader& loader, stored::TrafficState& message) {
  message.set_time(state.time);
  Write(state.vehicles, *message.mutable_vehicles());
  for (const Position& position : state.positions) {
    message.add_entered(position.entered);
    message.add_at_origin(position.at_origin);
    message.add_queues(static_cast<int32_t>(position.queue.value()));
  }
  message.mutable_link_seconds()->Add(state.current.link.begin(), state.current.link.end());
  message.mutable_origin_waits()->Add(state.current.origin_wait.begin(),
                                      state.current.origin_wait.end());
  if (state.memory) loader.Write(*state.memory, *message.mutable_memory());
}

std::optional<TrafficState> ReadTraffic(const stored::TrafficState& message, const IdMap& ids,
                                        const Loader& loader) {
  if (!ids.same_places() || ids.shift() != 0) return std::nullopt;
  TrafficState state{.time = message.time()};
  std::optional<std::vector<Vehicle>> vehicles = Read(message.vehicles(), ids, state.paths);
  if (!vehicles ||
      !SameSizes(*vehicles, message.entered(), message.at_origin(), message.queues())) {
    return std::nullopt;
  }
  state.vehicles = *std::move(vehicles);
  for (int i = 0; i < message.entered_size(); ++i) {
    const QueueId queue = ids.unchanged() ? QueueId(message.queues(i)) : QueueId();
    state.positions.push_back({message.entered(i), queue, message.at_origin(i)});
  }
  if (!ids.unchanged()) return state;
  state.current.link.assign(message.link_seconds().begin(), message.link_seconds().end());
  state.current.origin_wait.assign(message.origin_waits().begin(), message.origin_waits().end());
  state.memory = loader.Read(message.memory());
  return state;
}

void WriteGuidedTrip(const GuidedVehicles::Trip& trip, stored::GuidedVehicles::Trip& message) {
  const Vehicle& vehicle = trip.vehicle;
  message.set_trip_key(trip.vehicle_id);
  message.set_vehicle_key(vehicle.key);
  message.set_depart(vehicle.depart);
  if (vehicle.origin.valid()) message.set_origin(vehicle.origin.value());
  if (vehicle.destination.valid()) message.set_destination(vehicle.destination.value());
  message.set_user_class(ToStored(vehicle.user_class));
  AddPlaces(trip.first_links, *message.mutable_first_links());
  AddPlaces(trip.later_links, *message.mutable_later_links());
  message.set_last_known(trip.last_known);
  for (const GuidedVehicles::Event& event : trip.events) {
    stored::GuidedVehicles::Event& added = *message.add_events();
    added.set_kind(static_cast<stored::GuidedVehicles::Event::Kind>(event.kind));
    added.set_time(event.time);
    AddPlaces(event.links, *added.mutable_links());
    added.set_order(event.order);
  }
}

// Nothing unless its zones are still there and its paths can still be driven.
std::optional<GuidedVehicles::Trip> ReadGuidedTrip(const stored::GuidedVehicles::Trip& message,
                                                   const IdMap& ids) {
  auto first = ids.Path(message.first_links());
  auto later = ids.Path(message.later_links());
  if (!first || first->empty() || !later) return std::nullopt;
  GuidedVehicles::Trip trip{
      .vehicle_id = message.trip_key(),
      .vehicle = {.key = message.vehicle_key(),
                  .depart = ids.Time(message.depart()),
                  .user_class = FromStored(message.user_class()).value_or(UserClass::kUe)},
      .first_links = *std::move(first),
      .later_links = *std::move(later),
      .last_known = ids.Time(message.last_known())};
  const Network& network = ids.network();
  Vehicle& vehicle = trip.vehicle;
  if (message.has_origin()) {
    vehicle.origin_node = network.links()[trip.first_links.front()].tail;
    vehicle.origin = ids.Zone(message.origin());
    if (!vehicle.origin.valid()) return std::nullopt;
  }
  if (message.has_destination()) {
    vehicle.destination = ids.Zone(message.destination());
    if (!vehicle.destination.valid()) return std::nullopt;
  }
  for (const stored::GuidedVehicles::Event& event : message.events()) {
    auto links = ids.Path(event.links());
    if (!links) return std::nullopt;
    trip.events.push_back({static_cast<GuidedVehicles::Event::Kind>(event.kind()),
                           ids.Time(event.time()), *std::move(links), event.order()});
  }
  return trip;
}

}  // namespace

void Write(const StageSnapshot& snapshot, const Loader& loader, stored::StageSnapshot& message) {
  WriteTraffic(snapshot.state, loader, *message.mutable_state());
  Write(snapshot.vehicles, *message.mutable_vehicles());
  for (const GroupCalibration& group : snapshot.calibration) {
    message.add_capacity_factors(group.capacity);
    message.add_added_times(group.added);
  }
  for (const SupplyChange& incident : snapshot.suspected) Write(incident, *message.add_suspected());
  Write(CountReport{snapshot.announced}, *message.mutable_announced());
}

std::optional<StageSnapshot> Read(const stored::StageSnapshot& message, const IdMap& ids,
                                  const Loader& loader) {
  StageSnapshot snapshot;
  std::optional<TrafficState> state = ReadTraffic(message.state(), ids, loader);
  std::optional<std::vector<Vehicle>> vehicles = Read(message.vehicles(), ids, snapshot.paths);
  if (!state || !vehicles || !SameSizes(message.capacity_factors(), message.added_times())) {
    return std::nullopt;
  }
  snapshot.state = *std::move(state);
  snapshot.vehicles = *std::move(vehicles);
  for (int i = 0; i < message.added_times_size(); ++i) {
    snapshot.calibration.Add({message.capacity_factors(i), message.added_times(i)});
  }
  for (const auto& incident : message.suspected())
    snapshot.suspected.push_back(Read(incident, ids));
  Losses none;
  snapshot.announced = Read(message.announced(), ids, none).counts;
  return snapshot;
}

void GuidedVehicles::Save(SnapshotWriter& writer) const {
  std::vector<const Trip*> trips;
  trips.reserve(trips_.size());
  for (const auto& [key, trip] : trips_) trips.push_back(&trip);
  std::ranges::sort(trips, {}, [](const Trip* trip) { return trip->vehicle.key; });
  writer.Put<stored::GuidedVehicles>("guided_vehicles", [&](stored::GuidedVehicles& message) {
    message.set_added(added_);
    message.set_settled(settled_);
    for (const Trip* trip : trips) {
      stored::GuidedVehicles::Trip& added = *message.add_trips();
      WriteGuidedTrip(*trip, added);
      added.set_latest(!IdOf(trip->vehicle.key).empty());
    }
  });
}

void GuidedVehicles::Restore(SnapshotReader& reader) {
  reader.Get<stored::GuidedVehicles>("guided_vehicles", [&](const stored::GuidedVehicles& message) {
    added_ = message.added();
    settled_ = reader.ids().Time(message.settled());
    for (const stored::GuidedVehicles::Trip& each : message.trips()) {
      std::optional<Trip> read = ReadGuidedTrip(each, reader.ids());
      if (!read) continue;
      Trip& trip = trips_[each.vehicle_key()] = *std::move(read);
      for (Event& event : trip.events) event.trip = &trip;
      if (each.latest()) latest_[HashText(trip.vehicle_id)] = trip.vehicle.key;
    }
  });
}

void Twin::Save(SnapshotWriter& writer) const {
  guided_vehicles_.Save(writer);
  SaveRoads("twin", writer);
}

void Twin::SaveRoads(const std::string& name, SnapshotWriter& writer) const {
  if (!settled_) return;
  writer.Put<stored::TrafficState>(name, [&](stored::TrafficState& message) {
    WriteTraffic(*settled_, tools_.loader, message);
  });
}

void Twin::Restore(SnapshotReader& reader) {
  guided_vehicles_.Restore(reader);
  RestoreRoads("twin", reader);
}

bool Twin::RestoreRoads(const std::string& name, SnapshotReader& reader) {
  reader.Get<stored::TrafficState>(name, [&](const stored::TrafficState& message) {
    settled_ = ReadTraffic(message, reader.ids(), tools_.loader);
  });
  return settled_.has_value();
}

void Planner::Save(SnapshotWriter& writer,
                   absl::FunctionRef<std::string(const Plan&)> save_plan) const {
  twin_.Save(writer);
  tracker_.Save(writer);
  if (predictor_) predictor_->Save(writer);
  writer.Put<stored::Planner>("planner", [&](stored::Planner& message) {
    for (const auto& plan : history_.plans()) message.add_plans(save_plan(*plan));
    for (const SupplyChange& change : planned_incidents_.AsChanges(tools_.router.network())) {
      rollway::Write(change, *message.add_incidents());
    }
  });
}

void Planner::Restore(SnapshotReader& reader,
                      absl::FunctionRef<std::shared_ptr<const Plan>(const std::string&)> plan_of) {
  twin_.Restore(reader);
  tracker_.Restore(reader);
  if (predictor_) predictor_->Restore(reader);
  reader.Get<stored::Planner>("planner", [&](const stored::Planner& message) {
    for (const std::string& name : message.plans()) {
      if (std::shared_ptr<const Plan> plan = plan_of(name)) history_.Add(std::move(plan));
    }
    std::vector<SupplyChange> incidents;
    for (const auto& incident : message.incidents())
      incidents.push_back(Read(incident, reader.ids()));
    planned_incidents_ = SupplyOverlay(tools_.router.network(), incidents);
  });
}

}  // namespace rollway
