#include "server/daemon/membership.h"

#include <unistd.h>

#include <array>
#include <chrono>
#include <climits>

#include "absl/strings/str_cat.h"

namespace rollway {
namespace {

constexpr auto kNotesEvery = std::chrono::milliseconds(100);

std::string MachineName() {
  std::array<char, HOST_NAME_MAX + 1> name{};
  gethostname(name.data(), HOST_NAME_MAX);
  return name.data();
}

}  // namespace

absl::StatusOr<std::unique_ptr<ClusterNode>> Join(const DaemonOptions& options,
                                                  const Scenario& scenario) {
  ClusterOptions cluster = *options.cluster;
  if (cluster.node.empty()) cluster.node = absl::StrCat(MachineName(), ":", options.grpc.port);
  cluster.settings["--clock"] = !options.clock_rate        ? "wall"
                                : *options.clock_rate == 0 ? "manual"
                                                           : absl::StrCat(*options.clock_rate, "x");
  return JoinCluster(cluster, scenario);
}

Membership::Membership(Api& api, const Gate& gate, RpcServer& rpc)
    : workers_(api.ServeWorkQueues([&gate] { return gate.open(); })),
      thread_([&api, &gate, &rpc](const std::stop_token& stop) {
        for (; !stop.stop_requested(); std::this_thread::sleep_for(kNotesEvery)) {
          if (gate.open()) api.ExchangeNotes();
          rpc.SetServing(gate.ready());
        }
      }) {}

}  // namespace rollway
