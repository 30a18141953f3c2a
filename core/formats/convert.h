#pragma once

#include <filesystem>
#include <span>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "core/formats/scenario.h"

namespace rollway {

// Writes a scenario's network as GMNS, its demand and known paths as tables, and a scenario.toml
// that names them, lists its holidays and keeps all other settings of `path` and `overrides`.
// It is an error if `folder` holds the scenario's own files. Returns the names of the files.
absl::StatusOr<std::vector<std::string>> ConvertScenario(const Scenario& scenario,
                                                         const std::filesystem::path& path,
                                                         std::span<const std::string> overrides,
                                                         const std::filesystem::path& folder);

}  // namespace rollway
