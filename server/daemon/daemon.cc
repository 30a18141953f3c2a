#include "server/daemon/daemon.h"

#include <future>
#include <utility>

#include "core/base/status.h"
#include "forecast_adapters/factory.h"
#include "server/daemon/membership.h"
#include "server/daemon/pulse.h"
#include "server/engine/background.h"
#include "server/engine/engine.h"
#include "server/feeds/poller.h"
#include "server/http/http_server.h"
#include "server/http/routes.h"
#include "server/rpc/api.h"
#include "server/rpc/gate.h"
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
                .journal = journal}),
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
    gate->Open(core->api);
    rpc->SetServing(true);
    return absl::OkStatus();
  }

  absl::Status Listen() {
    const ServerTls* tls = options.tls ? &*options.tls : nullptr;
    gate = std::make_unique<Gate>(options.tokens, options.load);
    RETURN_IF_ERROR(gate->keyring().Refresh());
    if (tls != nullptr) gate->metrics().NoteCertificate(tls->expires);
    routes = std::make_unique<Routes>(*gate, tls, options.hosts, options.base_map);
    ASSIGN_OR_RETURN(
        rpc, RpcServer::Start(options.grpc.Text(), tls, *gate, options.cluster.has_value()));
    ASSIGN_OR_RETURN(
        http, HttpServer::Start({options.http.host, options.http.port, tls, options.load.stall,
                                 std::bind_front(&Routes::Route, routes.get())}));
    options.grpc.port = rpc->port();
    options.http.port = http->port();
    return absl::OkStatus();
  }

  DaemonOptions options;
  Pulse pulse;
  std::unique_ptr<Journal> journal;
  std::unique_ptr<ClusterNode> node;
  std::unique_ptr<Forecaster> forecaster;
  std::unique_ptr<Core> core;
  std::unique_ptr<Gate> gate;
  std::unique_ptr<Routes> routes;
  std::unique_ptr<RpcServer> rpc;
  std::unique_ptr<HttpServer> http;
  std::unique_ptr<Membership> membership;
  std::shared_future<absl::Status> ready;
  std::shared_future<absl::Status> ended;
};

absl::StatusOr<std::unique_ptr<Daemon>> Daemon::Start(const Scenario& scenario,
                                                      const DaemonOptions& options) {
  auto parts =
      std::make_unique<Parts>(Parts{.options = options, .pulse = Pulse(scenario.horizon.stage)});
  RETURN_IF_ERROR(parts->Listen());
  ASSIGN_OR_RETURN(parts->forecaster, MakeForecaster(scenario));
  if (options.cluster) {
    ASSIGN_OR_RETURN(parts->node, Join(parts->options, scenario));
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
    parts->membership = std::make_unique<Membership>(parts->core->api, *parts->gate, *parts->rpc);
  }
  parts->ready = InBackground([&started = *parts] { return started.Begin(); });
  parts->ended = InBackground([ready = parts->ready, &engine = parts->core->engine] {
    if (ready.get().ok()) engine.Run();
    return ready.get();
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
  parts_->gate->Close();
  parts_->core->engine.Stop();
}

bool Daemon::Alive() {
  const EngineStatus status = parts_->core->engine.Status();
  return parts_->pulse.Alive(status.solving, status.stage ? status.stage->revision : 0,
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
