// What the API of one node of a cluster asks of the others, and tells them.
#include <algorithm>
#include <exception>
#include <memory>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include "core/base/status.h"
#include "rollway/store/v3/cluster.pb.h"
#include "server/rpc/api.h"

namespace rollway {
namespace {

constexpr size_t kLeaderCallsAtOnce = 32;
// Reports go out with every heartbeat, so their lists are cut short.
constexpr int kMaxReported = 100;

constexpr const char* kLeaderQueue = "leader";
constexpr const char* kIdleQueue = "idle";

// The node that took the call has checked the caller and the limits.
absl::StatusOr<std::string> AnswerForwarded(Api& api, const std::string& bytes,
                                            const std::function<bool()>& gone) {
  store::v3::ForwardedCall call;
  const bool sound = call.ParseFromString(bytes);
  const auto method = std::ranges::find(Methods(), call.rpc(), &Method::name);
  if (!sound || method == Methods().end() || method->answered_by == Method::AnsweredBy::kHere) {
    return absl::UnavailableError("the node that took the call runs a release that lacks it");
  }
  const std::unique_ptr<Method::Message> request(method->request->New());
  const std::unique_ptr<Method::Message> response(method->response->New());
  if (!request->ParseFromString(call.request())) return absl::DataLossError("the call is damaged");
  try {
    RETURN_IF_ERROR(method->handle(api, {.gone = gone}, *request, *response));
  } catch (const std::exception& error) {
    return absl::InternalError(method->name + ": " + error.what());
  }
  return response->SerializeAsString();
}

store::v3::ApiReport ApiReportOf(const NodeStatus& node) {
  store::v3::ApiReport report;
  if (node.peer.self || !report.ParseFromString(node.api_report)) report.Clear();
  return report;
}

}  // namespace

bool Api::HasLeadersMap() const {
  const ClusterStatus status = *cluster();
  return std::ranges::none_of(status.nodes, [&](const NodeStatus& node) {
    return node.peer.leads && !node.peer.self &&
           ApiReportOf(node).history_id() != engine_.history_id();
  });
}

absl::Status Api::Answer(const Method& method, const Caller& caller, const Method::Message& request,
                         Method::Message& response) {
  if (work_queues_ == nullptr || method.answered_by == Method::AnsweredBy::kHere) {
    return method.handle(*this, caller, request, response);
  }
  const bool for_leader = method.answered_by == Method::AnsweredBy::kLeader || !HasLeadersMap();
  if (for_leader && engine_.leads()) return method.handle(*this, caller, request, response);
  store::v3::ForwardedCall call;
  call.set_rpc(method.name);
  call.set_request(request.SerializeAsString());
  const absl::StatusOr<std::optional<std::string>> answer = work_queues_->Ask(
      for_leader ? kLeaderQueue : kIdleQueue, call.SerializeAsString(), for_leader && !stale(),
      [&] { return engine_.stopped() || (caller.gone && caller.gone()); });
  if (answer.ok() && *answer) {
    return response.ParseFromString(**answer) ? absl::OkStatus()
                                              : absl::DataLossError("the answer is damaged");
  }
  if (engine_.stopped()) return absl::UnavailableError("the daemon is stopping");
  // Work for an idle node changes nothing, so it can be done again.
  if (!for_leader && (answer.ok() || absl::IsUnavailable(answer.status()))) {
    return method.handle(*this, caller, request, response);
  }
  return answer.ok() ? absl::UnavailableError("no node leads the cluster at present")
                     : answer.status();
}

std::vector<std::unique_ptr<WorkQueues::Worker>> Api::ServeWorkQueues(
    const std::function<bool()>& open) {
  std::vector<std::unique_ptr<WorkQueues::Worker>> workers;
  const WorkQueues::Work answer = std::bind_front(AnswerForwarded, std::ref(*this));
  const auto leads = [this, open] { return open() && engine_.leads(); };
  const auto idle = [this, open] {
    return open() && engine_.term() == 0 && !stale() && !evaluator_.busy() && HasLeadersMap();
  };
  workers.push_back(work_queues_->Serve(kLeaderQueue, kLeaderCallsAtOnce, leads, answer));
  workers.push_back(work_queues_->Serve(kIdleQueue, 1, idle, answer));
  workers.push_back(evaluator_.snapshots().Serve());
  return workers;
}

void Api::ExchangeReports() {
  store::v3::ApiReport own;
  own.set_gateway_weight(gateways_.weight());
  own.set_history_id(engine_.history_id());
  for (const std::string& id : gateways_.ids()) {
    if (own.gateway_ids_size() < kMaxReported) own.add_gateway_ids(id);
  }
  if (engine_.leads()) {
    v1::GetStatusResponse solver;
    DescribeSolver(engine_.Status(), solver);
    while (solver.tracking().suspected_incidents_size() > kMaxReported) {
      solver.mutable_tracking()->mutable_suspected_incidents()->RemoveLast();
    }
    own.set_solver(solver.SerializeAsString());
  }
  engine_.ShareApiReport(own.SerializeAsString());

  // A node that is out of touch keeps the last known weight of the other nodes' gateways.
  if (stale()) return;
  const ClusterStatus status = *cluster();
  double elsewhere = 0;
  for (const NodeStatus& node : status.nodes) {
    if (node.peer.in_touch) elsewhere += ApiReportOf(node).gateway_weight();
  }
  gateways_.SetWeightElsewhere(elsewhere);
}

void Api::DescribeCluster(const ClusterStatus& cluster, v1::GetStatusResponse& response) const {
  const bool leads = engine_.leads();
  response.set_role(leads ? v1::ROLE_LEADER : v1::ROLE_FOLLOWER);
  v1::Cluster& message = *response.mutable_cluster();
  message.set_term(cluster.term);
  *message.mutable_lease() = wire::ToDuration(cluster.lease);
  std::set<std::string> gateways(response.gateway_ids().begin(), response.gateway_ids().end());
  for (const NodeStatus& node : cluster.nodes) {
    const Peer& peer = node.peer;
    v1::ClusterNode& added = *message.add_nodes();
    added.set_name(peer.name);
    added.set_role((peer.self ? leads : peer.leads) ? v1::ROLE_LEADER : v1::ROLE_FOLLOWER);
    added.set_in_touch(peer.in_touch);
    added.set_version(peer.version);
    added.set_revision(node.revision);
    if (peer.self) message.set_node(peer.name);

    const store::v3::ApiReport report = ApiReportOf(node);
    if (peer.in_touch) gateways.insert(report.gateway_ids().begin(), report.gateway_ids().end());
    if (peer.leads && !leads) response.MergeFromString(report.solver());
  }
  response.mutable_gateway_ids()->Assign(gateways.begin(), gateways.end());
  // Some of the leader's alarms follow from the state, which this node has too.
  std::set<std::pair<std::string, std::string>> listed;
  auto& alarms = *response.mutable_alarms();
  alarms.erase(std::remove_if(alarms.begin(), alarms.end(),
                              [&](const v1::Alarm& alarm) {
                                return !listed.emplace(alarm.kind(), alarm.message()).second;
                              }),
               alarms.end());
}

}  // namespace rollway
