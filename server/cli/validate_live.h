#pragma once

#include <filesystem>

#include "absl/status/status.h"
#include "core/formats/scenario.h"
#include "core/validation/times_of_day.h"
#include "server/cli/readings_options.h"

namespace rollway {

struct LiveRequest {
  std::filesystem::path folder;
  TimesOfDay hours;
  double withhold = 0;
  int threads = 0;
};

// Plays each day to an engine of its own, side by side, writes the results and prints the scores.
absl::Status ValidateLive(const Scenario& scenario, const ReadingsOptions& readings,
                          const LiveRequest& request);

}  // namespace rollway
