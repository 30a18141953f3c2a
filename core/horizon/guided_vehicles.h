#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "absl/container/node_hash_map.h"
#include "core/assignment/traffic_state.h"
#include "core/base/units.h"
#include "core/demand/vehicle.h"
#include "core/guidance/trip.h"
#include "core/network/network.h"
#include "core/network/path.h"

namespace rollway {

class SnapshotReader;
class SnapshotWriter;

// The vehicles that were given a path ("named" vehicles), with the reports about them since.
class GuidedVehicles {
 public:
  struct Trip;

  struct Event {
    enum class Kind : uint8_t { kSeen, kGone, kRerouted };
    Kind kind = Kind::kSeen;
    Seconds time = 0;
    std::vector<LinkId> links;  // As in VehicleUpdate or Reroute.
    uint64_t order = 0;         // Of arrival.
    const Trip* trip = nullptr;
  };

  struct Trip {
    std::string vehicle_id;
    Vehicle vehicle;  // Without a path.
    std::vector<LinkId> first_links;
    std::vector<LinkId> later_links;  // Its path as last known, if that has changed.
    std::vector<Event> events;        // Those not yet settled.
    Seconds last_known = 0;

    std::span<const LinkId> links() const {
      return later_links.empty() ? first_links : later_links;
    }
  };

  explicit GuidedVehicles(const Network& network) : network_(network) {}

  // A new path for the same ends replaces the id's trip. Other ends bring that trip to an end.
  void Add(AssignedTrip assigned);
  // Of a vehicle's sightings within a few minutes, only the last is kept.
  void Add(VehicleUpdate update);
  void Add(const Reroute& reroute, Seconds time);

  // Those that leave in [from, to), in order of origin, destination and departure.
  std::vector<Vehicle> Departures(Seconds from, Seconds to, PathPool& pool) const;
  // The events in (after, through], in order. The pointers are valid until the next change.
  std::vector<const Event*> Events(Seconds after, Seconds through) const;
  // Empty unless the vehicle can be sent a reroute.
  std::string_view IdOf(uint64_t key) const;
  // Null unless the vehicle can be sent a reroute.
  const Trip* Find(uint64_t key) const;

  // Forgets the events that `settled` has taken in, and the trips that ended long before it.
  void Settle(const TrafficState& settled);
  size_t size() const { return trips_.size(); }

  void Save(SnapshotWriter& writer) const;
  void Restore(SnapshotReader& reader);

 private:
  Trip* Current(std::string_view vehicle_id);
  void Note(Trip& trip, Event::Kind kind, Seconds time, std::vector<LinkId> links);
  void End(Trip& trip, Seconds time);

  const Network& network_;
  absl::node_hash_map<uint64_t, Trip> trips_;       // By vehicle key.
  absl::flat_hash_map<uint64_t, uint64_t> latest_;  // From an id's hash to its last trip's key.
  uint64_t added_ = 0;
  Seconds settled_ = -kNever;
};

}  // namespace rollway
