#pragma once

#include <functional>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "absl/status/status.h"

namespace rollway {

// A flag, an option or a positional argument, and the variable that receives it.
struct Option {
  // A bool is a flag, and a vector may be repeated. Any other variable keeps its value, which the
  // help shows as the default, unless the user gives one.
  using Variable =
      std::variant<bool*, int*, double*, std::string*, std::optional<int>*,
                   std::optional<uint64_t>*, std::optional<double>*, std::vector<std::string>*>;

  std::string name;  // "--out", or "SCENARIO" for a positional argument.
  std::string help;
  Variable variable;
  bool required = false;
  std::string value_name;            // As in "DIR".
  std::vector<std::string> choices;  // If not empty, the only values allowed.
  bool several = false;              // Whether a vector takes several values after one flag.
};

// An option that names a file. An empty name is refused, so that an unset shell variable cannot
// switch off TLS or tokens.
Option FileOption(std::string name, std::string help, std::string& path);
// The required --out DIR.
Option OutOption(std::string help, std::string& folder);

// A command of the `rollway` program. `run` must keep the options' variables alive, as by
// capturing a shared_ptr to them. A command has either `run` or subcommands.
struct Command {
  std::string name;
  std::string help;
  std::vector<Option> options;
  std::vector<Command> subcommands;  // They accept their parent's options too.
  std::function<absl::Status()> run;
};

// Runs the command that the arguments name, and prints its error to standard error. Returns the
// exit status: 0 if done, 2 for bad arguments or an InvalidArgument error, 1 for anything else.
int RunCommandLine(const std::vector<Command>& commands, int argc, const char* const* argv);

}  // namespace rollway
