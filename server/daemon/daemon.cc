#include "server/daemon/daemon.h"

#include <unistd.h>

#include <array>
#include <climits>
#include <future>
#include <thread>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/base/status.h"
#include "forecast_adapters/factory.h"
#include "server/cluster/cluster.h"
#include "server/daemon/solver_watchdog.h"
#include "server/engine/background.h"
#include "server/engine/engine.h"
#include "server/feeds/poller.h"
#include "server/http/http_server.h"
#include "server/http/routes.h"
#include "server/rpc/api.h"
#include "server/rpc/call_checks.h"
#include "server/rpc/rpc_server.h"
#include "simulator/simulator.h"
#include "simulator/tbb_executor.h"

namespace rollway {
namespace {

std::unique_ptr<Clock> MakeClock(const Scenario& scenario, std::optional<double> rate) {
  if (!rate) return std::make_unique<WallClock>(scenario.calendar);
  if (*rate == 0) return std::make_unique<ManualClock>();
  return std::make_unique<ScaledClock>(*rate);
}

// `options` has a cluster, and the port that the daemon got.
ClusterOptions NodeOptions(const DaemonOptions& options) {
  ClusterOptions cluster = *options.cluster;
  std::array<char, HOST_NAME_MAX + 1> machine{};
  gethostname(machine.data(), HOST_NAME_MAX);
  if (cluster.node.empty()) cluster.node = absl::StrCat(machine.data(), ":", options.grpc.port);
  cluster.settings["--clock"] = !options.clock_rate        ? "wall"
                                : *options.clock_rate == 0 ? "manual"
                                                           : absl::StrCat(*options.clock_rate, "x");
  return cluster;
}

struct Core {
  Core(const Scenario& scenario, const DaemonOptions& options, Forecaster& forecaster,
       Journal* journal, WorkQueues* work_queues)
      : executor(options.threads),
        router(*scenario.network, executor),
        simulator(router, executor, {.br = scenario.br, .seed = scenario.seed}),
        clock(MakeClock(scenario, options.clock_rate)),
        engine({.scenario = scenario,
                .router = router,
                .executor = executor,
                .loader = simulator,
                .forecaster = forecaster,
                .clock = *clock,
                .habits = options.habits,
                .journal = journal,
                .archive = options.archive,
                .refit = options.refit}),
        poller(scenario, engine),
        api(scenario, *clock, engine, poller, work_queues) {}

  TbbExecutor executor;
  Router router;
  Simulator simulator;
  std::unique_ptr<Clock> clock;
  Engine engine;
  feeds::Poller poller;
  Api api;
};

}  // namespace

// Each member is destroyed before those that it uses.
struct Daemon::Parts {
  absl::Status Begin() const {
    RETURN_IF_ERROR(core->engine.Start());
    core->poller.Start();
    admission->Open(core->api);
    rpc->SetServing(true);
    return absl::OkStatus();
  }

  absl::Status Listen() {
    const ServerTls* tls = options.tls ? &*options.tls : nullptr;
    admission = std::make_unique<AdmissionControl>(options.tokens, options.load);
    RETURN_IF_ERROR(admission->authenticator().Refresh());
    if (tls != nullptr) admission->metrics().NoteCertificate(tls->expires);
    routes = std::make_unique<Routes>(*admission, tls, options.hosts, options.base_map);
    ASSIGN_OR_RETURN(
        rpc, RpcServer::Start(options.grpc.Text(), tls, *admission, options.cluster.has_value()));
    ASSIGN_OR_RETURN(
        http, HttpServer::Start({options.http.host, options.http.port, tls, options.load.stall,
                                 std::bind_front(&Routes::Route, routes.get())}));
    options.grpc.port = rpc->port();
    options.http.port = http->port();
    return absl::OkStatus();
  }

  // Takes calls from other nodes, exchanges reports with them, and keeps gRPC's health checks true.
  void ServeCluster(const std::stop_token& stop) const {
    constexpr auto kReportEvery = std::chrono::milliseconds(100);
    const auto workers = core->api.ServeWorkQueues([this] { return admission->open(); });
    for (; !stop.stop_requested(); std::this_thread::sleep_for(kReportEvery)) {
      if (admission->open()) core->api.ExchangeReports();
      rpc->SetServing(admission->ready());
    }
  }

  DaemonOptions options;
  SolverWatchdog watchdog;
  std::unique_ptr<Journal> journal;
  std::unique_ptr<ClusterNode> node;
  std::unique_ptr<Forecaster> forecaster;
  std::unique_ptr<Core> core;
  std::unique_ptr<AdmissionControl> admission;
  std::unique_ptr<Routes> routes;
  std::unique_ptr<RpcServer> rpc;
  std::unique_ptr<HttpServer> http;
  std::jthread cluster_thread;
  std::shared_future<absl::Status> ready;
  std::shared_future<absl::Status> ended;
  std::future<void> later_days;
};

absl::StatusOr<std::unique_ptr<Daemon>> Daemon::Start(const Scenario& scenario,
                                                      const DaemonOptions& options) {
  auto parts = std::make_unique<Parts>(
      Parts{.options = options, .watchdog = SolverWatchdog(scenario.horizon.stage)});
  RETURN_IF_ERROR(parts->Listen());
  ASSIGN_OR_RETURN(parts->forecaster, MakeForecaster(scenario));
  if (options.cluster) {
    ASSIGN_OR_RETURN(parts->node, JoinCluster(NodeOptions(parts->options), scenario));
  } else if (options.state) {
    ASSIGN_OR_RETURN(parts->journal, OpenJournal(*options.state, scenario));
  }
  ClusterNode* node = parts->node.get();
  parts->core =
      InBackground([&] {
        return std::make_unique<Core>(scenario, options, *parts->forecaster,
                                      node != nullptr ? &node->journal() : parts->journal.get(),
                                      node != nullptr ? &node->work_queues() : nullptr);
      }).get();
  RETURN_IF_ERROR(parts->core->poller.status());
  if (node != nullptr) {
    parts->cluster_thread = std::jthread(std::bind_front(&Parts::ServeCluster, parts.get()));
  }
  parts->ready = InBackground([&started = *parts] { return started.Begin(); });
  parts->ended = InBackground([ready = parts->ready, &engine = parts->core->engine] {
    if (ready.get().ok()) engine.Run();
    return ready.get();
  });
  parts->later_days = InBackground([ready = parts->ready, &core = *parts->core, &scenario] {
    while (ready.get().ok() && core.engine.AwaitLaterDays()) {
      const SerialExecutor executor;
      Simulator simulator(core.router, executor, {.br = scenario.br, .seed = scenario.seed});
      core.engine.LearnLaterDays({core.router, simulator, executor});
    }
  });
  return std::unique_ptr<Daemon>(new Daemon(std::move(parts)));
}

Daemon::Daemon(std::unique_ptr<Parts> parts) : parts_(std::move(parts)) {}

Daemon::~Daemon() {
  Stop();
  parts_->ended.wait();
}

absl::Status Daemon::AwaitReady() const { return parts_->ready.get(); }
absl::Status Daemon::AwaitEnd() const { return parts_->ended.get(); }

void Daemon::Stop() {
  parts_->admission->Close();
  parts_->core->engine.Stop();
}

bool Daemon::Alive() {
  const EngineStatus status = parts_->core->engine.Status();
  return parts_->watchdog.Alive(status.solving, status.stage ? status.stage->revision : 0,
                                Stopwatch());
}

Address Daemon::grpc() const { return parts_->options.grpc; }

std::string Daemon::ConsoleUrl() const {
  Address address = parts_->options.http;
  if (address.host == "0.0.0.0" || address.host == "::") address.host = "localhost";
  return (parts_->options.tls ? "https://" : "http://") + address.Text() + "/";
}

bool Daemon::console_opened() const { return parts_->routes->console_opened(); }

std::string Daemon::ReadyLine() const {
  return "ready grpc=" + grpc().Text() + " http=" + parts_->options.http.Text();
}

}  // namespace rollway
