#include "core/formats/convert.h"

#include <iostream>
#include <memory>

#include "core/base/status.h"
#include "server/cli/commands.h"
#include "server/cli/scenario_options.h"

namespace rollway {
namespace {

struct ConvertOptions {
  ScenarioOptions scenario;
  std::string out;
};

absl::Status Convert(const ConvertOptions& options) {
  ASSIGN_OR_RETURN(const Scenario scenario, options.scenario.Read());
  ASSIGN_OR_RETURN(
      const std::vector<std::string> names,
      ConvertScenario(scenario, options.scenario.path, options.scenario.overrides, options.out));
  for (const std::string& name : names)
    std::cout << (std::filesystem::path(options.out) / name).string() << '\n';
  return absl::OkStatus();
}

}  // namespace

Command ConvertCommand() {
  const auto options = std::make_shared<ConvertOptions>();
  return {.name = "convert",
          .help = "Write a scenario's network and demand as GMNS, with a scenario.toml",
          .options = options->scenario.With({OutOption("The folder for the files", options->out)}),
          .run = [options] { return Convert(*options); }};
}

}  // namespace rollway
