#pragma once

#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "core/formats/scenario.h"
#include "core/readings/traffic_history.h"
#include "server/cli/command.h"

namespace rollway {

// What every command that takes tables of past readings takes.
struct ReadingsOptions {
  std::vector<std::string> files;
  std::string from;
  std::string to;

  // --readings, --from and --to, bound to this object, and then `others`.
  std::vector<Option> With(std::vector<Option> others);

  // Reads the tables, and logs its progress, its warnings and what it left out. It is an error if
  // no reading remains.
  absl::StatusOr<TrafficHistory> Read(const Scenario& scenario) const;
};

}  // namespace rollway
