#pragma once

#include <vector>

#include "server/cli/command.h"

namespace rollway {

// Each is defined in the file of its name.
Command AssignCommand();
Command CalibrateCommand();
Command CheckCommand();
Command ConvertCommand();
Command ForecastCommand();
Command CountsCommand();
Command DemoCommand();
Command IncidentCommand();
Command KeepIdsCommand();
Command ReadingsCommand();
Command RefitCommand();
Command ReplayCommand();
Command RouteCommand();
Command ServeCommand();
Command SignalCommand();
Command StateCommand();
Command StatusCommand();
Command TokenCommand();
Command ValidateCommand();
// Both in man_page_and_completion.cc.
Command CompletionCommand();
Command ManualCommand();

// In the order of the help.
inline std::vector<Command> AllCommands() {
  return {DemoCommand(),      ServeCommand(),    CheckCommand(),    AssignCommand(),
          CalibrateCommand(), ValidateCommand(), ReplayCommand(),   ConvertCommand(),
          StatusCommand(),    RouteCommand(),    IncidentCommand(), SignalCommand(),
          CountsCommand(),    ReadingsCommand(), TokenCommand(),    ForecastCommand(),
          StateCommand(),     RefitCommand(),    KeepIdsCommand(),  ManualCommand(),
          CompletionCommand()};
}

}  // namespace rollway
