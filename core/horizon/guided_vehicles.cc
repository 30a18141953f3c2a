#include "core/horizon/guided_vehicles.h"

#include <algorithm>
#include <cmath>
#include <tuple>
#include <utility>

#include "core/base/random.h"

namespace rollway {
namespace {

constexpr Seconds kSightingSpacing = 5 * kMinute;
// A trip that the twin has brought to an end is kept this long, in case it is seen again.
constexpr Seconds kKeptAfterEnd = 45 * kMinute;

bool SameEnds(const GuidedVehicles::Trip& a, const GuidedVehicles::Trip& b) {
  return a.vehicle.origin == b.vehicle.origin && a.vehicle.destination == b.vehicle.destination &&
         (a.vehicle.origin.valid() || a.first_links.front() == b.first_links.front()) &&
         (a.vehicle.destination.valid() || a.first_links.back() == b.first_links.back());
}

}  // namespace

void GuidedVehicles::Add(AssignedTrip assigned) {
  const TripEnds& ends = assigned.trip.ends;
  const Seconds depart = assigned.trip.depart;
  Trip trip{.vehicle_id = std::move(assigned.trip.vehicle_id),
            .vehicle = {.key = HashKeys(Purpose("named vehicle").hash, ++added_),
                        .depart = depart,
                        .origin = ends.origin,
                        .destination = ends.destination,
                        .user_class = assigned.trip.user_class},
            .first_links = std::move(assigned.links),
            .last_known = depart};
  if (Trip* before = Current(trip.vehicle_id)) {
    const bool replaced =
        !trip.first_links.empty() && SameEnds(*before, trip) && before->vehicle.depart >= settled_;
    End(*before, replaced ? -kNever : depart);
    latest_.erase(HashText(trip.vehicle_id));
  }
  if (trip.first_links.empty()) return;
  if (ends.origin.valid()) trip.vehicle.origin_node = network_.links()[trip.first_links[0]].tail;
  const uint64_t key = trip.vehicle.key;
  if (!trip.vehicle_id.empty()) latest_[HashText(trip.vehicle_id)] = key;
  trips_.emplace(key, std::move(trip));
}

void GuidedVehicles::Add(VehicleUpdate update) {
  Trip* trip = Current(update.vehicle_id);
  if (trip == nullptr || update.time <= settled_) return;
  if (update.arrived) return End(*trip, update.time);
  if (!trip->events.empty()) {
    const Event& last = trip->events.back();
    if (last.kind == Event::Kind::kSeen &&
        std::ceil(last.time / kSightingSpacing) == std::ceil(update.time / kSightingSpacing)) {
      if (last.time > update.time) return;
      trip->events.pop_back();
    }
  }
  trip->vehicle.depart = std::min(trip->vehicle.depart, update.time);
  if (update.links.size() > 1 && !std::ranges::search(trip->links(), update.links)) {
    trip->later_links = update.links;
  }
  Note(*trip, Event::Kind::kSeen, update.time, std::move(update.links));
}

void GuidedVehicles::Add(const Reroute& reroute, Seconds time) {
  Trip* trip = Current(reroute.vehicle_id);
  if (trip == nullptr) return;
  const auto start_of = [&](std::span<const LinkId> links) {
    return network_.links()[links[0]].tail;
  };
  if (trip->vehicle.depart >= time && start_of(reroute.links) == start_of(trip->first_links)) {
    trip->first_links = reroute.links;
    trip->later_links.clear();
    return;
  }
  trip->later_links = Splice(trip->links(), reroute.links).value_or(reroute.links);
  Note(*trip, Event::Kind::kRerouted, time, reroute.links);
}

std::vector<Vehicle> GuidedVehicles::Departures(Seconds from, Seconds to, PathPool& pool) const {
  std::vector<Vehicle> vehicles;
  for (const auto& [key, trip] : trips_) {
    if (trip.vehicle.depart < from || trip.vehicle.depart >= to) continue;
    vehicles.push_back(trip.vehicle);
    vehicles.back().path = pool.Add(trip.first_links);
  }
  std::ranges::sort(vehicles, {}, [](const Vehicle& v) {
    return std::tuple(v.origin, v.destination, v.depart, v.key);
  });
  return vehicles;
}

std::vector<const GuidedVehicles::Event*> GuidedVehicles::Events(Seconds after,
                                                                 Seconds through) const {
  // With the keys beside the pointers, sorting stays in the cache.
  std::vector<std::tuple<Seconds, uint64_t, const Event*>> keyed;
  for (const auto& [key, trip] : trips_) {
    for (const Event& event : trip.events) {
      if (after < event.time && event.time <= through) {
        keyed.emplace_back(event.time, event.order, &event);
      }
    }
  }
  std::ranges::sort(keyed);
  std::vector<const Event*> events;
  events.reserve(keyed.size());
  for (const auto& [time, order, event] : keyed) events.push_back(event);
  return events;
}

std::string_view GuidedVehicles::IdOf(uint64_t key) const {
  const Trip* trip = Find(key);
  return trip != nullptr ? trip->vehicle_id : std::string_view();
}

const GuidedVehicles::Trip* GuidedVehicles::Find(uint64_t key) const {
  const auto trip = trips_.find(key);
  if (trip == trips_.end()) return nullptr;
  const auto latest = latest_.find(HashText(trip->second.vehicle_id));
  if (latest == latest_.end() || latest->second != key) return nullptr;
  return &trip->second;
}

void GuidedVehicles::Settle(const TrafficState& settled) {
  settled_ = settled.time;
  for (const Vehicle& vehicle : settled.vehicles) {
    if (const auto trip = trips_.find(vehicle.key); trip != trips_.end()) {
      trip->second.last_known = std::max(trip->second.last_known, settled_);
    }
  }
  for (auto& [key, trip] : trips_) {
    std::erase_if(trip.events, [&](const Event& event) { return event.time <= settled_; });
  }
  absl::erase_if(
      trips_, [&](const auto& trip) { return trip.second.last_known < settled_ - kKeptAfterEnd; });
  absl::erase_if(latest_, [&](const auto& latest) { return !trips_.contains(latest.second); });
}

GuidedVehicles::Trip* GuidedVehicles::Current(std::string_view vehicle_id) {
  const auto latest = latest_.find(HashText(vehicle_id));
  if (latest == latest_.end()) return nullptr;
  const auto trip = trips_.find(latest->second);
  return trip == trips_.end() ? nullptr : &trip->second;
}

void GuidedVehicles::Note(Trip& trip, Event::Kind kind, Seconds time, std::vector<LinkId> links) {
  trip.events.push_back({kind, time, std::move(links), ++added_, &trip});
  trip.last_known = std::max(trip.last_known, time);
}

void GuidedVehicles::End(Trip& trip, Seconds time) {
  if (time <= trip.vehicle.depart && trip.vehicle.depart >= settled_) {
    const uint64_t key = trip.vehicle.key;
    trips_.erase(key);
  } else {
    // Nothing can change at the settled moment itself.
    Note(trip, Event::Kind::kGone, std::max(time, settled_ + 1), {});
  }
}

}  // namespace rollway
