#include <csignal>
#include <iostream>
#include <memory>
#include <optional>
#include <string>

#include "absl/time/civil_time.h"
#include "core/base/error_prefix.h"
#include "core/base/status.h"
#include "core/formats/gmns/time_sets.h"
#include "core/formats/input.h"
#include "core/formats/values.h"
#include "core/refit/fit.h"
#include "server/cli/cluster_flags.h"
#include "server/cli/commands.h"
#include "server/cli/listen_options.h"
#include "server/cli/log.h"
#include "server/cli/scenario_options.h"
#include "server/daemon/stop_signals.h"
#include "server/daemon/systemd_notifier.h"
#include "server/rpc/rpc_server.h"

namespace rollway {
namespace {

constexpr uint64_t kBytesInMb = 1'000'000;

struct ServeOptions {
  ScenarioOptions scenario;
  ListenOptions listen;
  ClusterFlags cluster;
  std::string clock = "wall";
  std::string log_format = "text";
  std::string state = kDefaultStateFolder;
  bool no_state = false;
  std::string retain = FormatDuration(StateOptions().retain);
  int state_limit_mb = static_cast<int>(StateOptions().max_bytes / kBytesInMb);
  int archive_days = ArchiveOptions().days;
  int archive_limit_mb = static_cast<int>(ArchiveOptions().max_bytes / kBytesInMb);
  std::string refit_at = "03:00";
  bool no_refit = false;
};

absl::StatusOr<std::optional<double>> ParseClock(const std::string& text) {
  constexpr double kFastest = 100'000;
  if (text == "wall") return std::nullopt;
  if (text == "manual") return 0.0;
  if (text.ends_with('x')) {
    const std::optional<double> rate = ParseNumber(text.substr(0, text.size() - 1));
    if (rate && *rate > 0 && *rate <= kFastest) return rate;
  }
  return absl::InvalidArgumentError("--clock " + Quoted(text) +
                                    " is not wall, manual or a speed up to 100000x, as in 60x");
}

absl::StatusOr<StateOptions> ReadStateOptions(const ServeOptions& options) {
  if (options.state.empty()) return absl::InvalidArgumentError("--state needs a folder");
  ASSIGN_OR_RETURN(const Seconds retain, Prefixed("--retain ", ParseDuration(options.retain)));
  if (retain < 0) return absl::InvalidArgumentError("--retain must not be negative");
  if (options.state_limit_mb < 1) {
    return absl::InvalidArgumentError("--state-limit-mb must be at least 1");
  }
  return StateOptions{options.state, retain, options.state_limit_mb * kBytesInMb};
}

absl::StatusOr<ArchiveOptions> ReadArchiveOptions(const ServeOptions& options) {
  constexpr int kMaxDays = 3660;  // Every snapshot lists every hour.
  if (options.archive_days < 0 || options.archive_days > kMaxDays) {
    return absl::InvalidArgumentError("--archive-days must be from 0 to 3660");
  }
  if (options.archive_limit_mb < 1) {
    return absl::InvalidArgumentError("--archive-limit-mb must be at least 1");
  }
  return ArchiveOptions{options.archive_days, options.archive_limit_mb * kBytesInMb};
}

absl::StatusOr<RefitOptions> ReadRefitOptions(const ServeOptions& options) {
  absl::CivilMinute time;
  if (!absl::ParseCivilTime("1970-01-01T" + options.refit_at, &time) ||
      absl::CivilDay(time) != absl::CivilDay()) {
    return absl::InvalidArgumentError("--refit-at " + Quoted(options.refit_at) +
                                      " is not a time of day, as in 03:00");
  }
  RefitOptions refit{.at = SinceMidnight(time)};
  if (options.no_refit) refit.at.reset();
  ASSIGN_OR_RETURN(refit.states_classes, options.scenario.StatesClasses());
  return refit;
}

absl::Status Serve(const ServeOptions& options) {
  StopSignals::Hold();
  if (options.log_format == "json") LogAsJson();
  LogLibraryMessages();
  // A limit on the size of files is then a full disk like any other.
  std::signal(SIGXFSZ, SIG_IGN);
  ASSIGN_OR_RETURN(DaemonOptions settings, options.listen.Read());
  ASSIGN_OR_RETURN(settings.clock_rate, ParseClock(options.clock));
  ASSIGN_OR_RETURN(settings.state, ReadStateOptions(options));
  ASSIGN_OR_RETURN(settings.archive, ReadArchiveOptions(options));
  ASSIGN_OR_RETURN(settings.cluster, options.cluster.Read());
  if (settings.cluster) {
    if (options.no_state)
      return absl::InvalidArgumentError("--no-state does not go with --cluster");
    settings.cluster->retain = settings.state->retain;
    settings.cluster->max_bytes = settings.state->max_bytes;
    settings.cluster->cancelled = StopSignals::Pending;
  }
  if (options.no_state) settings.state.reset();
  ASSIGN_OR_RETURN(settings.refit, ReadRefitOptions(options));
  ASSIGN_OR_RETURN(Scenario scenario, options.scenario.Read());
  if (!options.no_state) RETURN_IF_ERROR(AddZonesIfNone(scenario));
  settings.threads = options.scenario.threads;

  absl::StatusOr<std::unique_ptr<Daemon>> started = Daemon::Start(scenario, settings);
  if (absl::IsCancelled(started.status())) return absl::OkStatus();
  ASSIGN_OR_RETURN(const std::unique_ptr<Daemon> daemon, std::move(started));
  const StopSignals signals([&] {
    LogInfo("stopping");
    daemon->Stop();
  });
  LogInfo(settings.cluster ? "joined the cluster; waiting for a plan" : "making the first plan");
  std::optional<SystemdNotifier> notifier;
  if (daemon->AwaitReady().ok()) {
    std::cout << daemon->ReadyLine() << '\n' << std::flush;
    LogInfo("the console is at " + daemon->ConsoleUrl());
    notifier.emplace(daemon->ReadyLine(), [&] { return daemon->Alive(); });
  }
  const absl::Status end = daemon->AwaitEnd();
  return absl::IsCancelled(end) ? absl::OkStatus() : end;
}

}  // namespace

Command ServeCommand() {
  const auto options = std::make_shared<ServeOptions>();
  return {
      .name = "serve",
      .help = "Run the daemon",
      .options = options->scenario.With(
          options->listen.With(options->listen.WithGuards(options->cluster.WithNode(
              {{.name = "--state",
                .help = "The folder for all that outlasts a restart",
                .variable = &options->state,
                .value_name = "DIR"},
               {.name = "--no-state",
                .help = "Store nothing, so that a restart forgets everything",
                .variable = &options->no_state},
               {.name = "--retain",
                .help = "How long counts and incidents stay there, to be replayed",
                .variable = &options->retain,
                .value_name = "DURATION"},
               {.name = "--state-limit-mb",
                .help = "Drop the oldest of them sooner, to keep the database under this size",
                .variable = &options->state_limit_mb,
                .value_name = "N"},
               {.name = "--archive-days",
                .help = "How many days before today the archive of readings keeps; 0 deletes it",
                .variable = &options->archive_days,
                .value_name = "N"},
               {.name = "--archive-limit-mb",
                .help = "Drop its oldest days sooner, to keep it under this size",
                .variable = &options->archive_limit_mb,
                .value_name = "N"},
               {.name = "--refit-at",
                .help = "The local time at which it refits on the archive each night",
                .variable = &options->refit_at,
                .value_name = "HH:MM"},
               {.name = "--no-refit",
                .help = "Refit only when asked to; the fit in force stays",
                .variable = &options->no_refit},
               {.name = "--clock",
                .help = "The system's time, or time from the scenario's start that moves only "
                        "through AdvanceClock or at a set speed",
                .variable = &options->clock,
                .value_name = "wall|manual|60x"},
               {.name = "--log-format",
                .help = "Log lines of text, or JSON objects",
                .variable = &options->log_format,
                .value_name = "FORMAT",
                .choices = {"text", "json"}}})))),
      .run = [options] { return Serve(*options); }};
}

}  // namespace rollway
