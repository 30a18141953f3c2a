#include <filesystem>
#include <iostream>
#include <memory>
#include <string>

#include "absl/strings/str_format.h"
#include "core/base/status.h"
#include "core/formats/input.h"
#include "core/refit/fit.h"
#include "server/cli/cluster_flags.h"
#include "server/cli/commands.h"
#include "server/cli/readings_options.h"
#include "server/cli/scenario_options.h"
#include "server/cluster/cluster.h"
#include "server/engine/map_update_preview.h"
#include "server/journal/archive_pieces.h"
#include "server/journal/state_folder.h"
#include "simulator/tbb_executor.h"

namespace rollway {
namespace {

struct StateArguments {
  std::string folder = kDefaultStateFolder;
  std::string to;
  ScenarioOptions scenario;
  ClusterFlags cluster;
  DateFlags dates;
};

std::string InUtc(absl::Time time) { return absl::FormatTime("%FT%TZ", time, absl::UTCTimeZone()); }

void PrintArchive(const ArchiveStatus& archive) {
  if (archive.empty()) return;
  std::cout << absl::StrFormat("An archive of %.1f MB, with readings from %s to %s\n",
                               archive.bytes / 1e6, InUtc(archive.first), InUtc(archive.last));
}

absl::Status PrintState(const std::string& folder, const absl::StatusOr<StateSummary>& state) {
  RETURN_IF_ERROR(state.status());
  std::cout << absl::StrFormat("%s is sound: the state of %s, %.1f MB, %s\n", folder,
                               Quoted(state->scenario), state->bytes / 1e6,
                               state->parts > 0 ? "with a checkpoint" : "with no checkpoint yet");
  PrintArchive(state->archive);
  if (state->entries == 0) return absl::OkStatus();
  std::cout << absl::StrFormat("%d %s, from %s to %s\n", state->entries,
                               state->entries == 1 ? "entry" : "entries", InUtc(state->first_entry),
                               InUtc(state->last_entry));
  return absl::OkStatus();
}

absl::Status PrintMapUpdate(const StoredState& state, const ScenarioOptions& options) {
  ASSIGN_OR_RETURN(Scenario scenario, options.Read());
  RETURN_IF_ERROR(AddZonesIfNone(scenario));
  const TbbExecutor executor(options.threads);
  ASSIGN_OR_RETURN(const MapUpdate update,
                   PreviewMapUpdate(state, scenario, Router(*scenario.network, executor)));
  for (const std::string& line : update.edits) std::cout << "Edited: " << line << '\n';
  for (const std::string& line : update.unplaced) std::cout << "Not placed: " << line << '\n';
  if (!update.dropped.empty()) std::cout << "To be dropped: " << update.dropped << '\n';
  if (update.dropped.empty() && update.unplaced.empty()) std::cout << "All of the state fits.\n";
  return absl::OkStatus();
}

absl::Status CheckStored(const StateArguments& arguments) {
  ASSIGN_OR_RETURN(const std::optional<ClusterOptions> cluster, arguments.cluster.Read());
  if (!cluster) RETURN_IF_ERROR(PrintState(arguments.folder, CheckState(arguments.folder)));
  if (!cluster && arguments.scenario.path.empty()) return absl::OkStatus();
  ASSIGN_OR_RETURN(const StoredState state,
                   cluster ? ReadCluster(*cluster) : ReadState(arguments.folder));
  if (cluster) {
    ASSIGN_OR_RETURN(const ArchiveStatus archive,
                     CheckArchive(state.snapshot, state.archive_piece));
    std::cout << "The state of the cluster " << Quoted(cluster->name) << " is sound.\n";
    PrintArchive(archive);
  }
  return arguments.scenario.path.empty() ? absl::OkStatus()
                                         : PrintMapUpdate(state, arguments.scenario);
}

absl::Status BackUp(const StateArguments& arguments) {
  ASSIGN_OR_RETURN(const std::optional<ClusterOptions> cluster, arguments.cluster.Read());
  if (!cluster) return PrintState(arguments.to, BackUpState(arguments.folder, arguments.to));
  ASSIGN_OR_RETURN(const StoredState whole, ReadCluster(*cluster));
  return PrintState(arguments.to, WriteState(whole, arguments.to));
}

absl::Status MoveState(const StateArguments& arguments) {
  ASSIGN_OR_RETURN(const std::optional<ClusterOptions> cluster, arguments.cluster.Read());
  if (!cluster) return absl::InvalidArgumentError("name the NATS servers with --cluster");
  RETURN_IF_ERROR(MoveIntoCluster(arguments.folder, *cluster));
  std::cout << absl::StrFormat("The cluster %s now has the state of %s, which is left as it was.\n",
                               Quoted(cluster->name), arguments.folder);
  return absl::OkStatus();
}

absl::Status ExportReadings(const StateArguments& arguments) {
  ASSIGN_OR_RETURN(const Scenario scenario, arguments.scenario.Read());
  ASSIGN_OR_RETURN(const ArchiveSpan span, arguments.dates.Read(scenario.calendar.zone));
  if (std::error_code error; std::filesystem::exists(arguments.to, error)) {
    return InputError(arguments.to, 0, "exists already; name a new file for --out");
  }
  ASSIGN_OR_RETURN(const std::optional<ClusterOptions> cluster, arguments.cluster.Read());
  ASSIGN_OR_RETURN(const StoredState state,
                   cluster ? ReadCluster(*cluster) : ReadState(arguments.folder));
  ASSIGN_OR_RETURN(const uint64_t rows, ExportArchive(state, scenario, span, arguments.to));
  std::cout << absl::StrFormat("%s has %d %s.\n", arguments.to, rows, rows == 1 ? "row" : "rows");
  return absl::OkStatus();
}

}  // namespace

Command StateCommand() {
  const auto arguments = std::make_shared<StateArguments>();
  Command check{.name = "check",
                .help = "Test every checksum and, given a scenario, say what its map would affect",
                .options = arguments->scenario.With(arguments->cluster.With({})),
                .run = [arguments] { return CheckStored(*arguments); }};
  check.options.front().required = false;
  Command backup{.name = "backup",
                 .help = "Copy the state of this moment to a folder that can be served",
                 .options = arguments->cluster.With({{.name = "TO",
                                                      .help = "A new or empty folder",
                                                      .variable = &arguments->to,
                                                      .required = true}}),
                 .run = [arguments] { return BackUp(*arguments); }};
  Command move{.name = "move",
               .help = "Found a cluster with the state of a daemon that has stopped",
               .options = arguments->cluster.With({}),
               .run = [arguments] { return MoveState(*arguments); }};
  Option table = FileOption("--out", "A new file for the table", arguments->to);
  table.required = true;
  Command export_readings{
      .name = "export",
      .help = "Write the archived readings as a table, with what was predicted for them",
      .options = arguments->scenario.With(arguments->dates.With(arguments->cluster.With({table}))),
      .run = [arguments] { return ExportReadings(*arguments); }};
  return {
      .name = "state",
      .help = "Check or back up a daemon's state, export its readings, or move it into a cluster",
      .options = {{.name = "--state",
                   .help = "The daemon's state folder",
                   .variable = &arguments->folder,
                   .value_name = "DIR"}},
      .subcommands = {std::move(check), std::move(backup), std::move(export_readings),
                      std::move(move)}};
}

}  // namespace rollway
