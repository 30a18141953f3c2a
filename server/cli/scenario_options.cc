#include "server/cli/scenario_options.h"

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "core/base/status.h"
#include "core/formats/scenario_keys.h"
#include "server/cli/log.h"

namespace rollway {

Option ThreadsOption(int& threads) {
  return {.name = "--threads",
          .help = "Threads to work on; 0 is one for each core",
          .variable = &threads,
          .value_name = "N"};
}

absl::Status CheckThreads(int threads) {
  constexpr int kMaxThreads = 1024;
  if (threads >= 0 && threads <= kMaxThreads) return absl::OkStatus();
  return absl::InvalidArgumentError(absl::StrCat("--threads must be from 0 to ", kMaxThreads));
}

std::vector<Option> ScenarioOptions::With(std::vector<Option> others) {
  others.insert(others.begin(),
                {{.name = "SCENARIO",
                  .help = "The scenario file, or an OpenStreetMap or SUMO file by itself",
                  .variable = &path,
                  .required = true,
                  .value_name = "FILE"},
                 {.name = "--set",
                  .help = "Override a key of the scenario, as in horizon.roll=10m; repeatable",
                  .variable = &overrides,
                  .value_name = "KEY=VALUE"},
                 ThreadsOption(threads)});
  return others;
}

absl::StatusOr<Scenario> ScenarioOptions::Read() const {
  RETURN_IF_ERROR(CheckThreads(threads));
  ASSIGN_OR_RETURN(Scenario scenario, ReadScenario(path, overrides));
  for (const std::string& warning : scenario.warnings) LogWarning(warning);
  return scenario;
}

absl::StatusOr<bool> ScenarioOptions::StatesClasses() const {
  ASSIGN_OR_RETURN(const KeyReader keys, OpenScenario(path, overrides));
  return std::ranges::any_of(kUserClasses, [&](UserClass user_class) {
    return keys.Has(absl::StrCat("classes.", std::string(Name(user_class))));
  });
}

}  // namespace rollway
