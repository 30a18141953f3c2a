#include <iostream>
#include <memory>
#include <string>
#include <vector>

#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "core/base/status.h"
#include "server/access/token_file.h"
#include "server/cli/commands.h"

namespace rollway {
namespace {

struct TokenOptions {
  std::string file;
  std::string name;
  std::string group;
  std::vector<std::string> roles;
};

absl::Status MakeToken(const TokenOptions& options) {
  ASSIGN_OR_RETURN(const Roles set, ParseRoles(absl::StrJoin(options.roles, ",")));
  const std::string& group = options.group.empty() ? options.name : options.group;
  ASSIGN_OR_RETURN(const std::string token, AddToken(options.file, {options.name, set, group}));
  std::cout << token << '\n';
  return absl::OkStatus();
}

absl::Status ListTokens(const TokenOptions& options) {
  ASSIGN_OR_RETURN(const std::vector<TokenEntry> entries, ReadTokens(options.file));
  for (const TokenEntry& entry : entries) {
    std::cout << absl::StrFormat("%-24s %s%s\n", entry.holder.name, FormatRoles(entry.holder.roles),
                                 GroupSuffix(entry.holder));
  }
  return absl::OkStatus();
}

}  // namespace

Command TokenCommand() {
  const auto options = std::make_shared<TokenOptions>();
  Option file = FileOption("--tokens", "The daemon's file of tokens", options->file);
  file.required = true;
  const Option name{.name = "NAME",
                    .help = "Who holds the token, as logs and records will name them",
                    .variable = &options->name,
                    .required = true};
  const Option role{.name = "--role",
                    .help = "feed, gateway, viewer or operator; repeatable",
                    .variable = &options->roles,
                    .required = true,
                    .value_name = "ROLE"};
  const Option group{.name = "--group",
                     .help = "Tokens of one group share their trips and incidents; NAME by default",
                     .variable = &options->group,
                     .value_name = "GROUP"};
  return {
      .name = "token",
      .help = "Make, list or revoke the tokens that a daemon lets in",
      .subcommands = {{.name = "add",
                       .help = "Print a new token, which is stored only as a hash",
                       .options = {name, role, group, file},
                       .run = [options] { return MakeToken(*options); }},
                      {.name = "list",
                       .help = "List the names, with their roles and groups",
                       .options = {file},
                       .run = [options] { return ListTokens(*options); }},
                      {.name = "revoke",
                       .help = "Remove a token; a running daemon refuses it at once",
                       .options = {name, file},
                       .run = [options] { return RevokeToken(options->file, options->name); }}}};
}

}  // namespace rollway
