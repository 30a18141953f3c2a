#include <iostream>
#include <memory>
#include <optional>
#include <string>

#include "core/base/status.h"
#include "server/cli/commands.h"
#include "server/cli/listen_options.h"
#include "server/cli/log.h"
#include "server/cli/scenario_options.h"
#include "server/demo/city.h"
#include "server/demo/run_demo.h"
#include "simulator/tbb_executor.h"

namespace rollway {
namespace {

struct DemoOptions {
  ListenOptions listen;
  std::optional<double> speed;
  int size = 1;
  int threads = 0;
  std::string folder;
  bool no_readings = false;
};

absl::Status Demo(const DemoOptions& options) {
  ASSIGN_OR_RETURN(DaemonOptions settings, options.listen.Read());
  RETURN_IF_ERROR(CheckThreads(options.threads));
  settings.threads = options.threads;
  if (!(options.speed.value_or(0) >= 0))
    return absl::InvalidArgumentError("--speed must not be negative");
  ASSIGN_OR_RETURN(const Scenario city, demo::MakeCity(options.size));
  if (options.folder.empty()) {
    LogOnlyWarnings();
    return demo::RunDemo(city, settings, options.speed, std::cout);
  }
  demo::Files readings;
  if (!options.no_readings) {
    ASSIGN_OR_RETURN(readings, demo::MakeReadings(TbbExecutor(options.threads)));
  }
  RETURN_IF_ERROR(demo::WriteCity(city, readings, options.folder));
  std::cout << (std::filesystem::path(options.folder) / "scenario.toml").string() << '\n';
  return absl::OkStatus();
}

}  // namespace

Command DemoCommand() {
  const auto options = std::make_shared<DemoOptions>();
  return {.name = "demo",
          .help = "Serve the built-in city on a fast clock, with feeds, vehicles and a crash",
          .options = options->listen.With(
              {{.name = "--speed",
                .help = "Seconds of the city's morning in one real second; 0 is flat out. "
                        "By default 120, and 10 once the console is open",
                .variable = &options->speed,
                .value_name = "N"},
               {.name = "--size",
                .help = "Districts in the city; roads and trips grow in proportion",
                .variable = &options->size,
                .value_name = "N"},
               ThreadsOption(options->threads),
               {.name = "--write",
                .help = "Write the city to a folder as a scenario with detectors and three weeks "
                        "of their readings, and stop",
                .variable = &options->folder,
                .value_name = "DIR"},
               {.name = "--no-readings",
                .help = "Leave the detectors and readings out of --write",
                .variable = &options->no_readings}}),
          .run = [options] { return Demo(*options); }};
}

}  // namespace rollway
