#pragma once

#include <filesystem>
#include <span>
#include <string>

#include "absl/status/statusor.h"
#include "core/formats/input.h"
#include "core/network/network_spec.h"

// The table that ties the link ids of earlier releases to the links that they named.

namespace rollway {

// Fills `spec.former_links`. An id whose links have left the map is dropped. An empty path names
// no table.
absl::Status ReadFormerIds(const std::filesystem::path& path, NetworkSpec& spec,
                           Warnings& warnings);

struct KeptIds {
  std::filesystem::path table;
  size_t ids = 0;
  size_t lost = 0;     // Those of roads that are no longer read.
  bool named = false;  // Whether the scenario file now names the table.
};

// Writes the table for a scenario's OpenStreetMap extract, beside the scenario file, and adds its
// key to that. For an extract that stands for a scenario, it goes to the working folder.
absl::StatusOr<KeptIds> KeepFormerIds(const std::filesystem::path& scenario,
                                      std::span<const std::string> overrides);

}  // namespace rollway
