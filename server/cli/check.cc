#include <iostream>
#include <memory>

#include "core/base/status.h"
#include "core/formats/scenario_summary.h"
#include "server/cli/commands.h"
#include "server/cli/feed_files.h"
#include "server/cli/scenario_options.h"

namespace rollway {
namespace {

struct CheckOptions {
  ScenarioOptions scenario;
  bool json = false;
};

absl::Status Check(const CheckOptions& options) {
  ASSIGN_OR_RETURN(const Scenario scenario, ReadWithFeedFiles(options.scenario));
  const ScenarioSummary summary = SummarizeScenario(scenario);
  std::cout << (options.json ? summary.AsJson() : summary.AsText());
  return absl::OkStatus();
}

}  // namespace

Command CheckCommand() {
  const auto options = std::make_shared<CheckOptions>();
  return {.name = "check",
          .help = "Read a scenario and its files, and say what is in them and what is doubtful",
          .options = options->scenario.With(
              {{.name = "--json", .help = "Print JSON", .variable = &options->json}}),
          .run = [options] { return Check(*options); }};
}

}  // namespace rollway
