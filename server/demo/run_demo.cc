#include "server/demo/run_demo.h"

#include <algorithm>
#include <cerrno>
#include <filesystem>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "absl/synchronization/notification.h"
#include "core/base/status.h"
#include "rollway/v1/operations.pb.h"
#include "server/daemon/stop_signals.h"
#include "server/demo/city_roads.h"
#include "server/demo/grpc_control_centre.h"
#include "server/engine/clock.h"
#include "server/replay/replay.h"
#include "simulator/simulator.h"
#include "simulator/tbb_executor.h"

namespace rollway::demo {
namespace {

constexpr double kUsualSpeed = 120;
constexpr double kWatchedSpeed = 10;

// Passes the simulation's calls on to the daemon, and prints what comes of them.
class Narrator final : public GrpcControlCentre {
 public:
  Narrator(Connection& connection, const wire::Codec& codec, LinkId site, std::ostream& out)
      : GrpcControlCentre(connection, codec), site_(site), out_(out) {}

  absl::Status AdvanceTo(Seconds time) override {
    RETURN_IF_ERROR(GrpcControlCentre::AdvanceTo(time));
    if (crash_ && time >= crash_->end) {
      out_ << "\n" << Clock(crash_->end) << "  The crash is cleared.\n";
      crash_.reset();
      headed_ = false;
    }
    v1::ListStagesRequest request;
    request.set_after_revision(told_through_);
    v1::ListStagesResponse list;
    RETURN_IF_ERROR(connection().Call(request, list));
    for (const v1::Stage& stage : list.stages()) RETURN_IF_ERROR(Tell(stage));
    return out_.flush() ? absl::OkStatus() : absl::UnavailableError("cannot write standard output");
  }

  absl::Status ReportIncident(const SupplyChange& incident) override {
    const Link& link = codec().network().links()[site_];
    ASSIGN_OR_RETURN(const std::string before, SampleRoute());
    RETURN_IF_ERROR(GrpcControlCentre::ReportIncident(incident));
    if (std::exchange(crash_, incident)) return absl::OkStatus();
    out_ << absl::StrFormat(
        "\n%s  CRASH on %s (link %s): %d of %d lanes blocked. A solve starts at once.\n"
        "       Until now, drivers from %s to %s were sent by\n         %s\n",
        Clock(incident.start), link.name, link.id, incident.lanes_blocked.value_or(0), link.lanes,
        kSampleOrigin, kSampleDestination, before);
    old_route_ = before;
    headed_ = false;
    return absl::OkStatus();
  }

  absl::StatusOr<Assignments> Assign(std::span<const Trip> trips) override {
    ASSIGN_OR_RETURN(Assignments answers, GrpcControlCentre::Assign(trips));
    for (const absl::StatusOr<Assignment>& answer : answers.assignments) {
      if (!answer.ok()) continue;
      ++guided_;
      past_site_ += std::ranges::count(answer->links, site_);
    }
    return answers;
  }

 private:
  std::string Clock(Seconds time) const {
    return absl::FormatTime("%H:%M", codec().calendar().ToTime(time), codec().calendar().zone);
  }

  // The names of the roads on the busiest path of the sample trip, without the ramps.
  absl::StatusOr<std::string> SampleRoute() const {
    v1::GetPathSetRequest request;
    request.set_origin(kSampleOrigin);
    request.set_destination(kSampleDestination);
    v1::GetPathSetResponse set;
    const absl::Status status = connection().Call(request, set);
    // Someone at the console may have closed every way.
    if (absl::IsFailedPrecondition(status)) return "no open road";
    RETURN_IF_ERROR(status);
    const v1::Path& path = *std::ranges::max_element(set.paths(), {}, &v1::Path::share);
    ASSIGN_OR_RETURN(const auto links, codec().ReadLinks("link_ids", path.link_ids()));
    std::vector<std::string> roads;
    for (const LinkId id : links) {
      const Link& link = codec().network().links()[id];
      if (!IsRamp(link) && (roads.empty() || roads.back() != link.name)) roads.push_back(link.name);
    }
    return absl::StrJoin(roads, " > ");
  }

  absl::Status Tell(const v1::Stage& stage) {
    told_through_ = stage.revision();
    if (!std::exchange(headed_, true)) {
      out_ << "\n plan            trips   on the                                       drivers  "
              "sent via"
              "\n from  stage  forecast     road  rerouted  iterations    gap   solve   guided  "
           << absl::StrFormat("%8s\n", codec().network().links()[site_].id);
    }
    ASSIGN_OR_RETURN(const Seconds start, codec().ReadTime("plan_start", stage.plan_start()));
    out_ << absl::StrFormat(
        "%s  %5d  %8d  %7d  %8d  %10d  %5s  %4.2f s  %7d  %8s\n", Clock(start), stage.number(),
        stage.forecast_vehicles(), stage.carried_over(), stage.rerouted(), stage.iterations(),
        stage.gap().has_ue() ? absl::StrFormat("%.1f%%", 100 * stage.gap().ue()) : "-",
        wire::FromDuration(stage.solve_time()), guided_,
        guided_ > 0 ? absl::StrFormat("%.0f%%", 100.0 * past_site_ / guided_) : "-");
    guided_ = past_site_ = 0;

    if (!crash_ || old_route_.empty()) return absl::OkStatus();
    ASSIGN_OR_RETURN(const std::string route, SampleRoute());
    if (route == old_route_) return absl::OkStatus();
    out_ << "       Now they are sent by\n         " << route << "\n";
    old_route_.clear();
    return absl::OkStatus();
  }

  LinkId site_;
  std::ostream& out_;
  uint64_t told_through_ = 0;
  bool headed_ = false;
  int64_t guided_ = 0;  // Since the last stage.
  int64_t past_site_ = 0;
  std::optional<SupplyChange> crash_;  // While it lasts.
  std::string old_route_;              // The sample route before the crash, until it changes.
};

// What starts this program from any folder, where it need not be on the PATH.
std::string ProgramCommand() {
  std::filesystem::path program = program_invocation_name;
  if (std::error_code error; program.has_parent_path()) {
    program = std::filesystem::absolute(program, error).lexically_normal();
  }
  return program.native().find(' ') == std::string::npos ? program.string()
                                                         : "'" + program.string() + "'";
}

void Introduce(const Scenario& city, LinkId site, const Daemon& daemon, bool slows,
               std::ostream& out) {
  const std::string address = daemon.grpc().Text();
  const std::string program = ProgramCommand();
  const Link& link = city.network->links()[site];
  out << daemon.ReadyLine()
      << absl::StrFormat(
             "\n\nOpen the console:  %s\n\nA made-up city of %d links and %d zones starts its "
             "morning peak. Its feeds and "
             "vehicles\ntalk to the daemon over gRPC, and so can you, from another terminal:\n"
             "  %s status --server %s\n  %s route %s %s --server %s\n",
             daemon.ConsoleUrl(), city.network->links().size(), city.network->zones().size(),
             program, address, program, kSampleOrigin, kSampleDestination, address)
      << absl::StrFormat(
             "The demo ends with the morning, or on Ctrl-C.%s\n\n"
             "Every %.0f minutes the daemon simulates the next %.0f and solves for drivers' paths. "
             "Each row\nis one such plan, and its gap is the time that drivers could still save by "
             "changing paths.\nWatch the last column: of the drivers guided since the row before, "
             "the share sent into\ndowntown on %s (link %s).\n",
             slows ? " It slows down once the console is open." : "", city.horizon.roll / kMinute,
             city.horizon.stage / kMinute, link.name, link.id);
}

absl::Status Conclude(const Scenario& city, const SolverTools& tools, const HabitualPaths& habits,
                      const Day& day, std::ostream& out) {
  const auto tell = [&](const char* guidance, const Day& driven) {
    out << absl::StrFormat("  %-46s %7.0f vehicle-hours, %4.1f min a trip\n", guidance,
                           driven.total_time / kHour,
                           driven.total_time / kMinute / driven.vehicles.size());
  };
  out << absl::StrFormat("\nThe roads are empty after %d trips. The same morning, guided by\n",
                         day.vehicles.size());
  tell("Rollway:", day);
  ASSIGN_OR_RETURN(const auto apps, Replay(city, tools, habits, {.policy = Policy::kReactive}));
  tell("the fastest path of the moment, as in apps:", apps.day);
  ASSIGN_OR_RETURN(const auto fixed, Replay(city, tools, habits, {.policy = Policy::kFixed}));
  tell("a plan made in advance for the usual day:", fixed.day);
  const Seconds saved = fixed.day.total_time - day.total_time;
  out << absl::StrFormat(
      "Time saved against the plan made in advance: %.0f vehicle-hours (%.1f%%).\n", saved / kHour,
      100 * saved / fixed.day.total_time);
  return absl::OkStatus();
}

}  // namespace

absl::Status RunDemo(const Scenario& city, DaemonOptions options, std::optional<double> speed,
                     std::ostream& out) {
  StopSignals::Hold();
  const TbbExecutor executor(options.threads);
  const Router router(*city.network, executor);
  Simulator simulator(router, executor, {.br = city.br, .seed = city.seed});
  const SolverTools tools{.router = router, .loader = simulator, .executor = executor};
  const HabitualPaths habits = LearnHabitualPaths(city, tools);

  Scenario usual_day = city;
  usual_day.incidents.clear();
  options.clock_rate = 0;
  options.habits = &habits;
  ASSIGN_OR_RETURN(const std::unique_ptr<Daemon> daemon, Daemon::Start(usual_day, options));
  absl::Notification stopped;
  const StopSignals signals([&] {
    stopped.Notify();
    daemon->Stop();
  });

  const auto drive = [&]() -> absl::Status {
    RETURN_IF_ERROR(daemon->AwaitReady());
    const LinkId site = city.incidents.front().links.front();
    Introduce(city, site, *daemon, !speed, out);
    Connection connection(daemon->grpc().Text());
    const wire::Codec codec(*city.network, city.calendar);
    Narrator narrator(connection, codec, site, out);
    SimulatedTraffic traffic(city, tools, habits, {});
    Seconds due = Stopwatch();
    while (!traffic.done()) {
      const Seconds from = traffic.state().time;
      RETURN_IF_ERROR(traffic.Step(narrator));
      const double pace = speed.value_or(daemon->console_opened() ? kWatchedSpeed : kUsualSpeed);
      due = std::max(Stopwatch(), due + (pace > 0 ? (traffic.state().time - from) / pace : 0));
      if (stopped.WaitForNotificationWithTimeout(absl::Seconds(due - Stopwatch()))) {
        return absl::OkStatus();
      }
    }
    RETURN_IF_ERROR(Conclude(city, tools, habits, std::move(traffic).Finish(), out));
    if (daemon->console_opened()) {
      out << "\nThe console stays up until Ctrl-C.\n" << std::flush;
      stopped.WaitForNotification();
    } else {
      out << "\nTo see it on a map, start it again and open the console while it runs:\n  "
          << ProgramCommand() << " demo\n";
    }
    return absl::OkStatus();
  };
  const absl::Status status = drive();
  return stopped.HasBeenNotified() ? absl::OkStatus() : status;
}

}  // namespace rollway::demo
