#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "core/formats/demand_file.h"
#include "core/formats/key_reader.h"
#include "core/formats/learned_files.h"
#include "core/formats/network_file.h"
#include "core/formats/scenario.h"

namespace rollway {

// What a scenario's keys say about things that take its files to make.
struct ScenarioSources {
  // The links of one of the scenario's incidents, and the key that names them.
  struct IncidentLinks {
    std::string key;
    std::vector<std::string> ids;
  };

  NetworkOptions network;
  DemandOptions demand;
  std::filesystem::path bottlenecks;
  std::filesystem::path known_paths;
  std::filesystem::path detectors;
  std::filesystem::path former_ids;
  std::filesystem::path fitted_links;
  LearnedFiles learned;
  VehiclesPerMetre jam_density = 0;
  std::vector<IncidentLinks> incident_links;
};

// The parts of ReadScenarioKeys that read [network] and [demand].
void ReadNetworkKeys(KeyReader& keys, NetworkOptions& network);
void ReadDemandKeys(KeyReader& keys, DemandOptions& demand);

// The keys of a scenario file, or of a network that stands for one, after the values of --set.
absl::StatusOr<KeyReader> OpenScenario(const std::filesystem::path& path,
                                       std::span<const std::string> overrides);

// The part of ReadScenarioKeys that reads each [[feed]], once the calendar is known.
void ReadFeedKeys(KeyReader& keys, Scenario& scenario);

// Reads and checks every key, and fills in all of `scenario` that needs no other file.
absl::StatusOr<ScenarioSources> ReadScenarioKeys(KeyReader& keys, Scenario& scenario);

// The keys of a scenario once all have been read, so that they know every file that it names.
absl::StatusOr<KeyReader> OpenCheckedScenario(const std::filesystem::path& path,
                                              std::span<const std::string> overrides);

}  // namespace rollway
