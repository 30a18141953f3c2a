#pragma once

#include <filesystem>
#include <map>
#include <string>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "core/base/executor.h"
#include "core/formats/scenario.h"

namespace rollway::demo {

inline constexpr int kMaxCitySize = 100;

// A made-up city in its morning peak, with one crash on the freeway into downtown.
//
// It is `size` districts of the same plan, side by side and joined: each has a grid of streets with
// signals, a freeway with ramps, homes in the west and a downtown in the east. Roads, zones and
// trips grow in proportion to `size`, and trips stay as long.
absl::StatusOr<Scenario> MakeCity(int size = 1);

// Contents by name.
using Files = std::map<std::string, std::string>;

inline constexpr const char* kDetectorsFile = "detectors.csv";

// Made-up detectors in the first district, which is the same in a city of any size, and three weeks
// of their readings.
absl::StatusOr<Files> MakeReadings(const Executor& executor);

// Writes a city of MakeCity as GMNS tables, demand.csv and scenario.toml. Given the files of
// MakeReadings, it writes those too, and map.toml, which names only the roads and the detectors.
absl::Status WriteCity(const Scenario& city, const Files& readings,
                       const std::filesystem::path& folder);

}  // namespace rollway::demo
