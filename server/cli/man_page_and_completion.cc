// The man page and the shell's completion, made from the same commands that the program parses.
#include <iostream>
#include <string>
#include <vector>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"
#include "server/cli/commands.h"

namespace rollway {
namespace {

constexpr const char* kManualHead = R"(.TH ROLLWAY 1 "" Rollway
.nh
.ad l
.SH NAME
rollway \- route guidance for traffic control centres, on a rolling horizon
.SH SYNOPSIS
.B rollway
.I command
.RI [ options ]
.SH DESCRIPTION
Rollway takes origin\-destination counts and incidents, simulates the time ahead, and serves paths
to guidance gateways. Results go to standard output, and logs to standard error.
.SH COMMANDS
)";

constexpr const char* kManualTail = R"(.SH ENVIRONMENT
.TP
.BR ROLLWAY_SERVER ", " ROLLWAY_TOKEN ", " ROLLWAY_CA
The daemon's address, the token, and the file of the authority to trust, for client commands.
.TP
.B SPDLOG_LEVEL
The least level that is logged: debug, info, warn or error.
.SH EXIT STATUS
0 when done, 2 for bad input, and 1 for anything else.
.SH FILES
.TP
.I /etc/rollway/rollway.env
The scenario and the options of rollway.service.
.TP
.I /usr/share/doc/rollway
The full manual. Start with operating/install.md and operating/runbook.md.
)";

constexpr const char* kCompletionHead = R"sh(# Completes rollway in bash.
_rollway() {
  local word=${COMP_WORDS[COMP_CWORD]} last=${COMP_WORDS[COMP_CWORD - 1]} path='' typed words
  for typed in "${COMP_WORDS[@]:1:COMP_CWORD-1}"; do
    [[ -n $(_rollway_words "$path $typed" '') ]] && path+=" $typed"
  done
  COMPREPLY=()
  for words in $(_rollway_words "$path" "$last"); do
    # Where no word is offered, the shell offers files.
    [[ $words == "$word"* && ($words != -* || $word == -*) ]] && COMPREPLY+=("$words")
  done
  return 0
}
complete -o default -F _rollway rollway

_rollway_words() {
  case "$1/$2" in
)sh";

std::string Roff(const std::string& text) {
  return "\\&" + absl::StrReplaceAll(text, {{"\\", "\\e"}, {"-", "\\-"}});
}

bool IsFlag(const Option& option) { return std::holds_alternative<bool*>(option.variable); }

std::string DefaultOf(const Option& option) {
  if (const auto* text = std::get_if<std::string*>(&option.variable)) return **text;
  if (const auto* whole = std::get_if<int*>(&option.variable)) return absl::StrCat(**whole);
  if (const auto* number = std::get_if<double*>(&option.variable)) return absl::StrCat(**number);
  return "";
}

void WriteSection(const std::string& path, const Command& command) {
  std::cout << ".SS " << Roff(path) << '\n' << Roff(command.help) << ".\n";
  for (const Option& option : command.options) {
    std::cout << ".TP\n\\fB" << Roff(option.name) << "\\fR";
    if (option.name.starts_with('-') && !IsFlag(option)) {
      std::cout << " \\fI" << Roff(option.value_name.empty() ? "VALUE" : option.value_name)
                << "\\fR";
    }
    std::string text = option.help + ".";
    if (!option.choices.empty()) text += " One of " + absl::StrJoin(option.choices, ", ") + ".";
    if (!DefaultOf(option).empty()) text += " Default: " + DefaultOf(option) + ".";
    std::cout << '\n' << Roff(text) << '\n';
  }
  for (const Command& inner : command.subcommands) WriteSection(path + " " + inner.name, inner);
}

void WriteCases(const std::string& path, const Command& command, std::vector<Option> options) {
  options.insert(options.end(), command.options.begin(), command.options.end());
  std::string words = "--help";
  for (const Option& option : options) {
    if (!option.name.starts_with('-')) continue;
    words += " " + option.name;
    if (IsFlag(option)) continue;
    std::cout << "    '" << path << '/' << option.name << "') echo '"
              << absl::StrJoin(option.choices, " ") << "' ;;\n";
  }
  for (const Command& inner : command.subcommands) words += " " + inner.name;
  std::cout << "    '" << path << "/'*) echo '" << words << "' ;;\n";
  for (const Command& inner : command.subcommands) {
    WriteCases(path + " " + inner.name, inner, options);
  }
}

}  // namespace

Command ManualCommand() {
  return {.name = "manual", .help = "Print the man page, in roff", .run = [] {
            std::cout << kManualHead;
            for (const Command& command : AllCommands()) {
              WriteSection("rollway " + command.name, command);
            }
            std::cout << kManualTail;
            return absl::OkStatus();
          }};
}

Command CompletionCommand() {
  return {
      .name = "completion", .help = "Print the script that completes commands in bash", .run = [] {
        std::cout << kCompletionHead;
        WriteCases("", {.subcommands = AllCommands()}, {});
        std::cout << "  esac\n}\n";
        return absl::OkStatus();
      }};
}

}  // namespace rollway
