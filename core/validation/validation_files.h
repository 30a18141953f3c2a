#pragma once

#include <array>
#include <filesystem>
#include <string_view>

#include "absl/status/status.h"
#include "core/formats/json.h"
#include "core/formats/scenario.h"
#include "core/readings/traffic_history.h"
#include "core/validation/validation.h"

namespace rollway {

inline constexpr std::array kValidationFiles = {"summary.json", "report.html", "links.csv"};

// The members of summary.json.
Json::Members SummarizeValidation(const Scenario& scenario, const TrafficHistory& history,
                                  const Validation& validation);

// Writes kValidationFiles, summary.json last. None of an earlier run is left among them.
absl::Status WriteValidation(const std::filesystem::path& folder, const Scenario& scenario,
                             const Validation& validation, std::string_view page,
                             const Json& summary);

}  // namespace rollway
