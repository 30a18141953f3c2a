#pragma once

#include <cstddef>
#include <filesystem>
#include <map>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "core/formats/scenario.h"
#include "core/tracking/score_sums.h"
#include "core/validation/suspected_incidents.h"
#include "core/validation/times_of_day.h"

namespace rollway {

// What a daemon made of one day's readings.
struct LiveDay {
  struct Alarm {
    absl::CivilSecond first;  // When a stage first raised it, and with which words.
    std::string message;
    size_t stages = 0;
  };

  absl::CivilDay date;
  std::map<LinkId, ScoreTable> links;  // Of the scored hours.
  SuspicionLog suspicions;
  std::map<std::string, Alarm> alarms;  // By kind.
};

// The result of `validate --live`.
struct LiveValidation {
  bool empty() const;  // Whether nothing was scored.

  std::vector<LiveDay> days;  // In order; at least one.
  TimesOfDay hours;
  std::vector<std::string> warnings;
};

// The scores in aligned text, for standard output.
std::string DescribeLiveValidation(const Scenario& scenario, const LiveValidation& validation);

// Writes kValidationFiles.
absl::Status WriteLiveValidation(const std::filesystem::path& folder, const Scenario& scenario,
                                 const LiveValidation& validation);

}  // namespace rollway
