#pragma once

#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "core/formats/scenario.h"
#include "server/cli/command.h"

namespace rollway {

Option ThreadsOption(int& threads);
absl::Status CheckThreads(int threads);

// What every command that takes a scenario takes.
struct ScenarioOptions {
  std::string path;
  std::vector<std::string> overrides;
  int threads = 0;  // For TbbExecutor, once Read has checked it.

  // SCENARIO, --set and --threads, bound to this object, and then `others`.
  std::vector<Option> With(std::vector<Option> others);

  // Reads the scenario and logs its warnings.
  absl::StatusOr<Scenario> Read() const;
  // Whether it gives the share of any class of driver.
  absl::StatusOr<bool> StatesClasses() const;
};

}  // namespace rollway
