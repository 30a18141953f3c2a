#pragma once

#include <array>
#include <filesystem>
#include <string_view>
#include <vector>

#include "absl/functional/function_ref.h"
#include "absl/status/status.h"
#include "core/formats/json.h"
#include "core/formats/scenario.h"
#include "core/readings/traffic_history.h"
#include "core/validation/validation.h"

namespace rollway {

inline constexpr std::array kValidationFiles = {"summary.json", "report.html", "links.csv",
                                                "suspected-incidents.csv"};

template <class Range, class Convert>
Json JsonArray(const Range& items, const Convert& convert) {
  std::vector<Json> array;
  array.reserve(items.size());
  for (const auto& item : items) array.emplace_back(convert(item));
  return Json::Array(array);
}

// The members of summary.json.
Json::Members SummarizeValidation(const Scenario& scenario, const TrafficHistory& history,
                                  const Validation& validation);

// Removes those of kValidationFiles that an earlier run has left, calls `write_tables`, and writes
// report.html and last summary.json.
absl::Status WriteReport(const std::filesystem::path& folder,
                         absl::FunctionRef<absl::Status()> write_tables, std::string_view page,
                         const Json& summary);

// The same with links.csv.
absl::Status WriteValidation(const std::filesystem::path& folder, const Scenario& scenario,
                             const Validation& validation, std::string_view page,
                             const Json& summary);

}  // namespace rollway
