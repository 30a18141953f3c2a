#pragma once

#include <memory>
#include <thread>
#include <vector>

#include "absl/status/statusor.h"
#include "server/cluster/cluster.h"
#include "server/daemon/daemon.h"
#include "server/rpc/api.h"
#include "server/rpc/gate.h"
#include "server/rpc/rpc_server.h"

namespace rollway {

// `options` has a cluster, and the port that the daemon got.
absl::StatusOr<std::unique_ptr<ClusterNode>> Join(const DaemonOptions& options,
                                                  const Scenario& scenario);

// What a daemon does for its cluster while it lives: it takes errands, exchanges notes, and has
// gRPC's health checks follow its readiness.
class Membership {
 public:
  // The arguments must outlive it.
  Membership(Api& api, const Gate& gate, RpcServer& rpc);

 private:
  std::vector<std::unique_ptr<WorkQueues::Worker>> workers_;
  std::jthread thread_;
};

}  // namespace rollway
