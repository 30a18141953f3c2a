#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "core/base/executor.h"
#include "core/formats/json.h"
#include "core/formats/scenario.h"
#include "core/readings/traffic_history.h"
#include "core/validation/text_table.h"
#include "core/validation/times_of_day.h"

namespace rollway {

struct ValidationRequest {
  std::filesystem::path folder;  // It must exist; see PrepareResultFolder.
  std::string title;
  TimesOfDay hours;               // Those that are scored.
  std::vector<TextTable> tables;  // Further sections of report.html. Long ones are cut.
  Json::Members summary;          // Further members of summary.json.
};

// Runs the twin as `assign` does for each type of day in `history`, scores it, and writes
// links.csv, report.html and last summary.json. Returns a short table for standard output.
absl::StatusOr<std::string> RunValidation(const Scenario& scenario, const TrafficHistory& history,
                                          const Executor& executor,
                                          const ValidationRequest& request);

}  // namespace rollway
