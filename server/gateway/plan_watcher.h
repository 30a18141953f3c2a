#pragma once

#include <cstdint>
#include <memory>
#include <string>

#include "absl/functional/function_ref.h"
#include "absl/status/status.h"
#include "server/client/connection.h"
#include "server/gateway/guidance_replica.h"

namespace rollway {

// Keeps a GuidanceReplica up to date, across lost connections and restarts. For one thread.
class PlanWatcher {
 public:
  // `connection` must outlive it.
  PlanWatcher(Connection& connection, const std::string& gateway_id, double weight);

  // Runs one watch until it breaks, resuming where the last one did, and returns why it broke.
  // Calls `heard` after each message. The replica is a new one whenever the network is.
  absl::Status Watch(bool wait_for_ready,
                     absl::FunctionRef<void(const std::shared_ptr<GuidanceReplica>&)> heard);

 private:
  absl::Status BeginHistory(const v1::GuidanceState& state);

  Connection& connection_;
  v1::WatchPlansRequest request_;
  std::shared_ptr<GuidanceReplica> replica_;
  uint64_t fingerprint_ = 0;  // Of all that the replica was made from.
};

}  // namespace rollway
