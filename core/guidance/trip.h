#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "absl/status/status.h"
#include "core/base/ids.h"
#include "core/base/units.h"
#include "core/demand/demand.h"
#include "core/guidance/time_ranges.h"
#include "core/network/network.h"

namespace rollway {

// Where a trip starts and ends. Every id that is valid() must be one of the network's.
struct TripEnds {
  // One of these two.
  ZoneId origin;
  LinkId origin_link;  // The path starts with it.
  // One of these two.
  ZoneId destination;
  LinkId destination_link;  // The path ends with it.
  NodeId origin_node;       // With `origin`, optionally: the node of the zone that it leaves from.

  bool operator==(const TripEnds&) const = default;
};

// A daemon with tokens keeps a vehicle's id under the name of its owner, the token's group. They
// are joined by a byte that no UTF-8 text holds. An id with no owner is its own key.
inline constexpr char kOwnerSeparator = '\xff';

inline std::string TripKey(std::string_view owner, std::string_view vehicle_id) {
  std::string key(owner);
  if (!owner.empty()) key += kOwnerSeparator;
  return key.append(vehicle_id);
}

// The owner, or empty, and the id.
inline std::pair<std::string_view, std::string_view> SplitTripKey(std::string_view key) {
  const size_t at = key.find(kOwnerSeparator);
  if (at == std::string_view::npos) return {{}, key};
  return {key.substr(0, at), key.substr(at + 1)};
}

// A vehicle that asks for a path.
struct Trip {
  std::string vehicle_id;  // Empty: the trip is not remembered.
  TripEnds ends;
  UserClass user_class = UserClass::kUe;
  Seconds depart = 0;
};

// Why a vehicle got its path.
enum class Basis : uint8_t {
  kPlanned,     // Within the quota.
  kExtra,       // Beyond the quota.
  kUnforecast,  // Nobody forecast its pair and class in its roll period.
  kFallback,    // The plan's paths are closed or missing.
};

struct Assignment {
  std::vector<LinkId> links;  // Empty for a trip within one zone.
  Basis basis = Basis::kPlanned;
  Seconds travel_time = 0;
  bool repeated = false;           // It was given before, to the same trip.
  std::optional<TimeRange> range;  // Of `travel_time`, where there is a learned model.
};

// A trip with the path that it was handed.
struct AssignedTrip {
  Trip trip;
  std::vector<LinkId> links;
};

// One path of a path set.
struct PathShare {
  std::vector<LinkId> links;
  double share = 0;  // They sum to 1 over the set.
  double planned_vehicles = 0;
  Seconds travel_time = 0;
  std::optional<TimeRange> range;  // As in Assignment.
};

// Where a gateway says that a vehicle is.
struct VehicleUpdate {
  std::string vehicle_id;
  Seconds time = 0;
  // The link that it is on and, if the gateway knows them, all those that it has yet to drive.
  std::vector<LinkId> links;
  bool arrived = false;  // Its trip is over; `links` is ignored.
};

// A better path for a vehicle that has an id.
struct Reroute {
  std::string vehicle_id;
  std::vector<LinkId> links;  // From the link where the twin expects it, to its destination.
  uint64_t revision = 0;      // Of the plan that made it.
  Seconds enters = -kNever;   // When it entered the first link, or is to leave.
  bool from_origin = false;   // It has not left yet, and this is its whole path.
};

// The path of a vehicle that has `remaining` to drive, from its present link on, once it takes
// `reroute`. Nothing if it has already left the new way.
std::optional<std::vector<LinkId>> Splice(std::span<const LinkId> remaining,
                                          std::span<const LinkId> reroute);

// Fails, naming the links, unless cars may use the first and a turn leads from each to the next.
absl::Status CheckJoined(const Network& network, std::span<const LinkId> links);

// The same, and unless they lead from one end to the other.
absl::Status CheckFits(const Network& network, const TripEnds& ends, std::span<const LinkId> links);

}  // namespace rollway
