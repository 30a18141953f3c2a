#pragma once

#include <filesystem>

#include "absl/status/status.h"
#include "core/formats/key_reader.h"
#include "core/formats/scenario.h"

namespace rollway {

// Reads [calibration] into `fitted.days`, and returns the path of its table of links, if any.
std::filesystem::path ReadCalibrationKeys(KeyReader& keys, FittedReadings& fitted);

// Reads that table into `scenario.fitted`, once the network is built. Links that an edit of the map
// has removed get a warning.
absl::Status ReadFittedLinks(const std::filesystem::path& path, Scenario& scenario);

}  // namespace rollway
