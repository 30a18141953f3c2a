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
// Notes go out with every heartbeat, so their lists are cut short.
constexpr size_t kMaxNoted = 100;

const char* QueueFor(Method::AnsweredBy answered_by) {
  return answered_by == Method::AnsweredBy::kLeader ? "leader" : "idle";
}

// The node that took the call has checked the caller and the limits.
absl::StatusOr<std::string> AnswerForwarded(Api& api, Method::AnsweredBy answered_by,
                                            const std::string& bytes,
                                            const std::function<bool()>& gone) {
  store::v3::ForwardedCall call;
  const bool sound = call.ParseFromString(bytes);
  const auto method = std::ranges::find(Methods(), call.rpc(), &Method::name);
  if (!sound || method == Methods().end() || method->answered_by != answered_by) {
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

store::v3::Notes NotesOf(const NodeStatus& node) {
  store::v3::Notes notes;
  if (node.peer.self || !notes.ParseFromString(node.notes)) notes.Clear();
  return notes;
}

}  // namespace

absl::Status Api::Answer(const Method& method, const Caller& caller, const Method::Message& request,
                         Method::Message& response) {
  const bool for_leader = method.answered_by == Method::AnsweredBy::kLeader;
  if (work_queues_ == nullptr || method.answered_by == Method::AnsweredBy::kHere ||
      (for_leader && engine_.leads())) {
    return method.handle(*this, caller, request, response);
  }
  store::v3::ForwardedCall call;
  call.set_rpc(method.name);
  call.set_request(request.SerializeAsString());
  const absl::StatusOr<std::optional<std::string>> answer = work_queues_->Ask(
      QueueFor(method.answered_by), call.SerializeAsString(), for_leader && !stale(),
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
  const auto serve = [&](Method::AnsweredBy answered_by, size_t at_once,
                         std::function<bool()> idle) {
    workers.push_back(work_queues_->Serve(
        QueueFor(answered_by), at_once, std::move(idle),
        [this, answered_by](const std::string& bytes, const std::function<bool()>& gone) {
          return AnswerForwarded(*this, answered_by, bytes, gone);
        }));
  };
  serve(Method::AnsweredBy::kLeader, kLeaderCallsAtOnce,
        [this, open] { return open() && engine_.leads(); });
  serve(Method::AnsweredBy::kIdleNode, 1,
        [this, open] { return open() && engine_.term() == 0 && !stale() && !evaluator_.busy(); });
  workers.push_back(evaluator_.situations().Serve());
  return workers;
}

void Api::ExchangeNotes() {
  store::v3::Notes own;
  own.set_gateway_weight(gateways_.weight());
  std::vector<std::string> ids = gateways_.ids();
  ids.resize(std::min(ids.size(), kMaxNoted));
  for (std::string& id : ids) own.add_gateway_ids(std::move(id));
  if (engine_.leads()) {
    v1::GetStatusResponse solver;
    DescribeSolver(engine_.Status(), solver);
    while (std::cmp_greater(solver.tracking().suspected_incidents_size(), kMaxNoted)) {
      solver.mutable_tracking()->mutable_suspected_incidents()->RemoveLast();
    }
    own.set_solver(solver.SerializeAsString());
  }
  engine_.ShareNotes(own.SerializeAsString());

  // Out of touch, it takes the others' gateways to be where they were.
  if (stale()) return;
  const ClusterStatus status = *cluster();
  double elsewhere = 0;
  for (const NodeStatus& node : status.nodes) {
    if (node.peer.in_touch) elsewhere += NotesOf(node).gateway_weight();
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

    const store::v3::Notes notes = NotesOf(node);
    if (peer.in_touch) gateways.insert(notes.gateway_ids().begin(), notes.gateway_ids().end());
    if (peer.leads && !leads) response.MergeFromString(notes.solver());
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
