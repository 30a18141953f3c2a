#include <algorithm>
#include <iostream>
#include <memory>
#include <string>
#include <system_error>

#include "absl/strings/str_cat.h"
#include "core/base/status.h"
#include "core/formats/results.h"
#include "core/formats/scenario_inputs.h"
#include "core/formats/scenario_keys.h"
#include "core/validation/validation_files.h"
#include "server/cli/commands.h"
#include "server/cli/feed_files.h"
#include "server/cli/readings_options.h"
#include "server/cli/scenario_options.h"
#include "server/cli/validate_live.h"
#include "server/cli/validation_run.h"
#include "simulator/tbb_executor.h"

namespace rollway {
namespace {

struct ValidateOptions {
  ScenarioOptions scenario;
  ReadingsOptions readings;
  std::string out;
  std::string hours = "00:00-24:00";
  bool live = false;
  double withhold = 0;
};

absl::Status RefuseToReplaceInputs(const ValidateOptions& options, const Scenario& scenario) {
  ASSIGN_OR_RETURN(KeyReader keys,
                   OpenCheckedScenario(options.scenario.path, options.scenario.overrides));
  std::vector<std::filesystem::path> inputs =
      InputsOf(options.scenario.path, keys, options.readings.files);
  if (!scenario.fitted.days.empty()) {
    // What `calibrate` wrote beside the scenario is the only record of the fit.
    inputs.push_back(std::filesystem::path(options.scenario.path).replace_filename("summary.json"));
  }
  for (const char* name : kValidationFiles) {
    const std::filesystem::path output = std::filesystem::path(options.out) / name;
    for (const std::filesystem::path& input : inputs) {
      std::error_code error;
      if (!std::filesystem::equivalent(input, output, error)) continue;
      return InputError(output.string(), 0,
                        "belongs to the scenario or the readings; choose another folder for --out");
    }
  }
  return absl::OkStatus();
}

absl::Status RunValidate(const ValidateOptions& options) {
  const absl::StatusOr<TimesOfDay> hours = ParseTimesOfDay(options.hours);
  if (!hours.ok()) {
    return absl::InvalidArgumentError(absl::StrCat("--hours ", hours.status().message()));
  }
  RETURN_IF_ERROR(CheckWithhold(options.withhold));
  if (options.withhold > 0 && !options.live) {
    return absl::InvalidArgumentError("--withhold needs --live, since only then are links heard");
  }
  ASSIGN_OR_RETURN(const Scenario scenario, ReadWithFeedFiles(options.scenario));
  if (scenario.days.empty() && scenario.demand.empty()) {
    return InputError(options.scenario.path, 0,
                      "has no demand to validate; rollway calibrate fits one to readings");
  }
  RETURN_IF_ERROR(RefuseToReplaceInputs(options, scenario));
  if (options.live) {
    return ValidateLive(scenario, options.readings,
                        {.folder = options.out,
                         .hours = *hours,
                         .withhold = options.withhold,
                         .threads = options.scenario.threads});
  }
  ASSIGN_OR_RETURN(const TrafficHistory history, options.readings.Read(scenario));
  RETURN_IF_ERROR(PrepareResultFolder(options.out));
  const TbbExecutor executor(options.scenario.threads);
  ASSIGN_OR_RETURN(
      const std::string table,
      RunValidation(
          scenario, history, executor,
          {.folder = options.out, .title = "Validation of " + scenario.name, .hours = *hours}));
  std::cout << table;
  return absl::OkStatus();
}

}  // namespace

Command ValidateCommand() {
  const auto options = std::make_shared<ValidateOptions>();
  return {.name = "validate",
          .help = "Score a scenario's counts, travel times and queues against past readings",
          .options = options->scenario.With(options->readings.With(
              {OutOption("The folder for the results", options->out),
               {.name = "--hours",
                .help = "The times of day to score",
                .variable = &options->hours,
                .value_name = "HH:MM-HH:MM"},
               {.name = "--live",
                .help = "Play the readings as a daemon would hear them, and score its predictions",
                .variable = &options->live},
               {.name = "--withhold",
                .help = "With --live, keep this share of the links silent, and score them apart",
                .variable = &options->withhold,
                .value_name = "SHARE"}})),
          .run = [options] { return RunValidate(*options); }};
}

}  // namespace rollway
