#include "server/cli/command.h"

#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>
#include <exception>
#include <iostream>

#include "server/cli/log.h"

namespace rollway {
namespace {

constexpr int kDone = 0;
constexpr int kFailed = 1;
constexpr int kBadInput = 2;

// Adds an option in the way that suits its variable's type.
struct Binder {
  CLI::App& app;
  const Option& option;

  CLI::Option* operator()(bool* flag) const {
    return app.add_flag_callback(option.name, [flag] { *flag = true; }, option.help);
  }
  CLI::Option* operator()(std::vector<std::string>* values) const {
    const bool positional = !option.name.starts_with('-');
    return app.add_option(option.name, *values, option.help)
        ->allow_extra_args(positional || option.several);
  }
  template <class T>
  CLI::Option* operator()(std::optional<T>* value) const {
    return app.add_option_function<T>(
        option.name, [value](const T& given) { *value = given; }, option.help);
  }
  template <class T>
  CLI::Option* operator()(T* value) const {
    CLI::Option* added = app.add_option(option.name, *value, option.help);
    return option.required ? added : added->capture_default_str();
  }
};

void AddCommand(CLI::App& parent, const Command& command, const Command*& chosen) {
  CLI::App& app = *parent.add_subcommand(command.name, command.help);
  for (const Option& option : command.options) {
    CLI::Option* added = std::visit(Binder{app, option}, option.variable);
    added->required(option.required);
    if (!option.value_name.empty()) added->type_name(option.value_name);
    if (option.value_name == "FILE") {
      added->check([](const std::string& path) { return path.empty() ? "names no file" : ""; });
    }
    if (!option.choices.empty()) added->check(CLI::IsMember(option.choices));
  }
  if (command.run) {
    app.callback([&] { chosen = &command; });
    return;
  }
  app.require_subcommand(1);
  for (const Command& subcommand : command.subcommands) AddCommand(app, subcommand, chosen);
}

int Report(const absl::Status& status) {
  if (status.ok()) return kDone;
  LogFailure(std::string(status.message()));
  return absl::IsInvalidArgument(status) ? kBadInput : kFailed;
}

absl::Status Run(const Command& command) {
  try {
    absl::Status status = command.run();
    if (!std::cout.flush()) status.Update(absl::UnavailableError("cannot write standard output"));
    return status;
  } catch (const std::bad_alloc&) {
    return absl::ResourceExhaustedError("out of memory");
  } catch (const std::exception& error) {
    return absl::InternalError(error.what());
  }
}

}  // namespace

Option FileOption(std::string name, std::string help, std::string& path) {
  return {
      .name = std::move(name), .help = std::move(help), .variable = &path, .value_name = "FILE"};
}

Option OutOption(std::string help, std::string& folder) {
  return {"--out", std::move(help), &folder, /*required=*/true, "DIR"};
}

int RunCommandLine(const std::vector<Command>& commands, int argc, const char* const* argv) {
  CLI::App app("Route guidance for traffic control centres, on a rolling horizon.", "rollway");
  app.set_version_flag("--version", "rollway " ROLLWAY_VERSION);
  app.require_subcommand(0, 1);
  app.fallthrough();
  const Command* chosen = nullptr;
  for (const Command& command : commands) AddCommand(app, command, chosen);
  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? kDone : kBadInput;
  }
  if (chosen == nullptr) {
    std::cerr << app.help();
    return kBadInput;
  }
  return Report(Run(*chosen));
}

}  // namespace rollway
