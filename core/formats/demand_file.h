#pragma once

#include <filesystem>
#include <vector>

#include "absl/status/statusor.h"
#include "core/base/units.h"
#include "core/demand/demand.h"
#include "core/formats/input.h"
#include "core/formats/network_file.h"
#include "core/formats/omx.h"
#include "core/network/network.h"

namespace rollway {

// One [[day]] of the scenario.
struct DayFiles {
  DayType type = DayType::kWorkday;
  std::filesystem::path demand;
  std::filesystem::path paths;  // May be empty.
};

// The scenario's [demand] and its [[day]] tables.
struct DemandOptions {
  std::vector<DayFiles> days;  // In place of any other demand.
  std::filesystem::path path;  // Empty for the demand that comes with the network, if any.
  std::optional<DepartureProfile> profile;  // For rows without times; an even hour by default.
  std::filesystem::path profile_file;       // In place of `profile`; may be empty.
  double scale = 1;
  bool names_nodes = false;
  OmxChoice omx;
  std::optional<double> synthetic_trips;
};

struct Demand {
  std::vector<DemandRow> rows;  // None without vehicles.
  std::vector<KnownPath> paths;
  std::vector<DayDemand> days;  // One for each of the options', without paths.
  bool synthetic = false;
  bool names_zones =
      false;  // Whether the network's files, or trips that are not made up, give any.
};

// Reads a CSV table or matrix, a TNTP trips file, an OMX file or SUMO's demand, or makes one up for
// a bare map. Where the demand names nodes, it makes them the network's zones.
absl::StatusOr<Demand> ReadDemand(const DemandOptions& options, NetworkFile& network,
                                  Warnings& warnings);

// Reads the file that `ps.paths` names.
absl::StatusOr<std::vector<KnownPath>> ReadKnownPaths(const std::filesystem::path& path,
                                                      const Network& network);

}  // namespace rollway
