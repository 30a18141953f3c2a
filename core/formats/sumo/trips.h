#pragma once

#include <compare>
#include <cstdint>
#include <filesystem>
#include <map>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "absl/status/statusor.h"
#include "core/demand/demand.h"
#include "core/formats/demand_file.h"
#include "core/formats/network_file.h"
#include "core/formats/sumo/vehicle_types.h"

namespace rollway {

// What SUMO's demand files say, before the places in them become zones.
struct SumoTrips {
  // A district (TAZ), or else a node.
  struct Place {
    std::string district;
    NodeId node;
    auto operator<=>(const Place&) const = default;
  };

  struct Flow {
    Place origin;
    Place destination;
    DemandRow row;     // But for its zones.
    LinkId last_edge;  // Valid if the vehicles have one of `fixed_routes`.
  };

  struct District {
    std::string id;
    std::vector<LinkId> sources;
    std::vector<LinkId> sinks;
  };

  // The vehicles on one route, by the start and end of their departures.
  using Use = std::map<std::pair<Seconds, Seconds>, double>;
  static constexpr Seconds kQuarter = 15 * kMinute;

  std::vector<District> districts;
  std::vector<Flow> flows;
  // The routes that cars may drive, in whole quarter hours.
  std::map<std::vector<LinkId>, Use> routes;
  // Those that the ends of a trip cannot stand for, since they have a loop, a via or a stop.
  std::map<std::vector<LinkId>, Use> fixed_routes;
  SumoSpeedRules speed_rules;
  MeanSumoDriver driver;
};

// Reads the additional files of the network's configuration, and then `route_files`.
absl::StatusOr<SumoTrips> ReadSumoTrips(const NetworkFile& network,
                                        std::span<const std::filesystem::path> route_files,
                                        Warnings& warnings);

// Makes zones of the districts and of the nodes at which trips start and end. The routes
// become the known paths.
Demand PlaceSumoTrips(const SumoTrips& trips, NetworkSpec& spec);

}  // namespace rollway
