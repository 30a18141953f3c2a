#include "server/gateway/plan_watcher.h"

#include <utility>

#include "core/base/random.h"
#include "core/base/status.h"
#include "server/wire/network_codec.h"

namespace rollway {

PlanWatcher::PlanWatcher(Connection& connection, const std::string& gateway_id, double weight)
    : connection_(connection) {
  request_.set_gateway_id(gateway_id);
  request_.set_weight(weight);
  request_.set_usual_day(true);
}

absl::Status PlanWatcher::Watch(
    bool wait_for_ready, absl::FunctionRef<void(const std::shared_ptr<GuidanceReplica>&)> heard) {
  request_.set_after_revision(replica_ ? replica_->last_plan() : 0);
  const auto stream = connection_.Watch(request_, wait_for_ready);
  for (v1::WatchPlansResponse response; stream->Read(response);) {
    if (response.has_state()) {
      if (response.state().history_id() != request_.history_id()) {
        RETURN_IF_ERROR(BeginHistory(response.state()));
      }
      if (response.state().revision() < replica_->last_state()) {
        stream->LeaveNode();
        return absl::UnavailableError("the node is behind what the gateway has heard");
      }
      RETURN_IF_ERROR(replica_->Apply(response.state()));
    }
    if (!replica_) continue;
    if (response.has_chunk()) RETURN_IF_ERROR(replica_->Apply(response.chunk()));
    if (response.has_usual_day()) RETURN_IF_ERROR(replica_->Apply(response.usual_day()));
    heard(replica_);
    // A gateway that has just started takes its first plan from wherever it can.
    if (connection_.nodes() > 1 && replica_->heard().stale && replica_->last_plan() != 0) {
      stream->LeaveNode();
      return absl::UnavailableError("the node is out of touch with its cluster");
    }
  }
  return stream->Finish();
}

absl::Status PlanWatcher::BeginHistory(const v1::GuidanceState& state) {
  v1::GetNetworkResponse pages;
  v1::GetNetworkRequest request;
  do {
    ASSIGN_OR_RETURN(const auto page, connection_.Call<v1::GetNetworkResponse>(request));
    if (!page.history_id().empty() && page.history_id() != state.history_id()) {
      return absl::UnavailableError("the network came from a node with another map");
    }
    pages.MergeFrom(page);
    request.set_page_token(page.next_page_token());
  } while (!request.page_token().empty());

  pages.clear_history_id();
  // On the same network, the trips that it remembers outlive the daemon's restart.
  const uint64_t fingerprint = HashKeys(HashText(pages.SerializeAsString()), state.seed());
  if (replica_ && fingerprint == fingerprint_) {
    replica_->Forget();
  } else {
    ASSIGN_OR_RETURN(Network network, wire::ReadNetwork(pages));
    replica_ = std::make_shared<GuidanceReplica>(
        std::move(network), Calendar{.start = wire::FromTimestamp(pages.scenario().start())},
        AssignerOptions{.seed = state.seed(), .gateway = HashText(request_.gateway_id()) | 1});
    fingerprint_ = fingerprint;
  }
  request_.set_history_id(state.history_id());
  return absl::OkStatus();
}

}  // namespace rollway
