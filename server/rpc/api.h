#pragma once

#include <atomic>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "core/formats/scenario.h"
#include "core/tracking/detector_table.h"
#include "rollway/v1/guidance.pb.h"
#include "rollway/v1/ingest.pb.h"
#include "rollway/v1/operations.pb.h"
#include "server/engine/clock.h"
#include "server/engine/engine.h"
#include "server/feeds/poller.h"
#include "server/journal/work_queues.h"
#include "server/rpc/gateway_registry.h"
#include "server/rpc/methods.h"
#include "server/what_if/evaluator.h"
#include "server/wire/codec.h"

namespace rollway {

// What each RPC does, whatever transport carried it. A two-way stream is a call for each request.
// Any thread may call it, once the engine has started. Each RPC also needs a row in methods.cc.
class Api {
 public:
  // The arguments must outlive it. `work_queues` is null unless it is in a cluster.
  Api(const Scenario& scenario, const Clock& clock, Engine& engine, feeds::Poller& feeds,
      WorkQueues* work_queues = nullptr);

  // Runs one of the Handle calls below, on the node that `method.answered_by` names.
  absl::Status Answer(const Method& method, const Caller& caller, const Method::Message& request,
                      Method::Message& response);

  // IngestService.
  absl::Status Handle(const v1::StreamCountsRequest& request, v1::StreamCountsResponse& response);
  absl::Status Handle(const v1::ReportCountsRequest& request, v1::ReportCountsResponse& response);
  absl::Status Handle(const v1::StreamIncidentsRequest& request,
                      v1::StreamIncidentsResponse& response, const Caller& caller);
  absl::Status Handle(const v1::ReportIncidentRequest& request,
                      v1::ReportIncidentResponse& response, const Caller& caller);
  absl::Status Handle(const v1::ClearIncidentRequest& request, v1::ClearIncidentResponse& response,
                      const Caller& caller);
  absl::Status Handle(const v1::ReportDetectorsRequest& request,
                      v1::ReportDetectorsResponse& response);
  absl::Status Handle(const v1::ReportSignalsRequest& request, v1::ReportSignalsResponse& response,
                      const Caller& caller);

  // GuidanceService. A watch returns when its watcher has gone or the engine has stopped.
  absl::Status Handle(const v1::GetPathSetRequest& request, v1::GetPathSetResponse& response);
  absl::Status Handle(const v1::AssignVehiclesRequest& request,
                      v1::AssignVehiclesResponse& response, const Caller& caller);
  absl::Status Handle(const v1::ReportAssignmentsRequest& request,
                      v1::ReportAssignmentsResponse& response, const Caller& caller);
  absl::Status Handle(const v1::UpdateVehiclesRequest& request,
                      v1::UpdateVehiclesResponse& response, const Caller& caller);
  absl::Status Watch(const v1::WatchPlansRequest& request, const Watcher& watcher);
  absl::Status Watch(const v1::WatchReroutesRequest& request, const Watcher& watcher);

  // OperationsService.
  absl::Status Handle(const v1::GetStatusRequest& request, v1::GetStatusResponse& response);
  absl::Status Handle(const v1::AdvanceClockRequest& request, v1::AdvanceClockResponse& response);
  absl::Status Handle(const v1::ListIncidentsRequest& request, v1::ListIncidentsResponse& response);
  absl::Status Handle(const v1::ListIncidentChangesRequest& request,
                      v1::ListIncidentChangesResponse& response);
  absl::Status Handle(const v1::ListStagesRequest& request, v1::ListStagesResponse& response);
  absl::Status Handle(const v1::ListFeedsRequest& request, v1::ListFeedsResponse& response);
  absl::Status Handle(const v1::ListDetectorsRequest& request, v1::ListDetectorsResponse& response);
  absl::Status Handle(const v1::ListSignalsRequest& request, v1::ListSignalsResponse& response);
  absl::Status Handle(const v1::GetNetworkRequest& request, v1::GetNetworkResponse& response);
  absl::Status Handle(const v1::GetLinkStatesRequest& request, v1::GetLinkStatesResponse& response);
  absl::Status Handle(const v1::GetLinkSeriesRequest& request, v1::GetLinkSeriesResponse& response);
  absl::Status Handle(const v1::GetDiversionsRequest& request, v1::GetDiversionsResponse& response);
  absl::Status Handle(const v1::EvaluateResponsesRequest& request,
                      v1::EvaluateResponsesResponse& response, const Caller& caller);
  absl::Status Handle(const v1::ApplyResponseRequest& request, v1::ApplyResponseResponse& response,
                      const Caller& caller);
  absl::Status Handle(const v1::ListRefitsRequest& request, v1::ListRefitsResponse& response);
  absl::Status Handle(const v1::RunRefitRequest& request, v1::RunRefitResponse& response,
                      const Caller& caller);
  absl::Status Handle(const v1::UseFitRequest& request, v1::UseFitResponse& response,
                      const Caller& caller);
  absl::Status Handle(const v1::ResumeRefitsRequest& request, v1::ResumeRefitsResponse& response,
                      const Caller& caller);
  static absl::Status Handle(const v1::GetCallerRequest& request, v1::GetCallerResponse& response,
                             const Caller& caller);

  // Raises or lowers the alarm tokens_stale.
  void NoteTokensRead(bool sound);

  // Absent if the daemon stores nothing.
  std::optional<JournalStatus> journal() const { return engine_.Status().journal; }
  uint64_t evaluations() const { return evaluator_.evaluations(); }

  // In a cluster.

  bool stale() const { return engine_.stale(); }
  std::optional<ClusterStatus> cluster() const { return engine_.Cluster(); }
  // Answers for other nodes, whenever `open`, until the workers are destroyed.
  std::vector<std::unique_ptr<WorkQueues::Worker>> ServeWorkQueues(
      const std::function<bool()>& open);
  // Shares its gateways and its solver status with the other nodes, and reads theirs. Call it
  // often.
  void ExchangeReports();

 private:
  class PlanWatch;

  // The revision after which a watch starts: 0 if the watcher's is of another history.
  uint64_t ResumeFrom(uint64_t revision, const std::string& history_id) const;

  // Checks the limits of what a caller may send, and finds the links of a position.
  absl::StatusOr<SupplyChange> ReadIncident(const v1::Incident& message) const;
  template <class Request, class Reply>
  absl::Status TakeIncident(const Request& request, Reply& response, const Caller& caller);
  // Makes the changes as the caller's, and says what they close.
  template <class Request, class Reply>
  absl::Status Submit(IncidentRequest changes, const Request& request, const Caller& caller,
                      Reply& response);
  absl::StatusOr<Response> ReadResponse(const v1::Response& message) const;
  absl::StatusOr<EvaluationRequest> ReadEvaluationRequest(
      const v1::EvaluateResponsesRequest& request) const;
  template <class Request, class Reply>
  absl::Status TakeCounts(const Request& request, Reply& response);
  // Whether it can run what-if from the leader's plans. True if no leader is known.
  bool HasLeadersMap() const;
  // The parts of the status that only a node that solves can give.
  void DescribeSolver(EngineStatus status, v1::GetStatusResponse& response) const;
  void DescribeCluster(const ClusterStatus& cluster, v1::GetStatusResponse& response) const;
  // The first moment of which the link states are known.
  Seconds HistoryStart() const;
  void Describe(const TrackingReport& tracking_report, v1::Tracking& message) const;

  const Scenario& scenario_;
  const Clock& clock_;
  Engine& engine_;
  feeds::Poller& feeds_;
  WorkQueues* const work_queues_;
  const wire::Codec codec_;
  const DetectorTable detectors_{scenario_.detectors};
  GatewayRegistry gateways_;
  Evaluator evaluator_;
  std::atomic<Seconds> tokens_stale_since_ = kNever;
};

}  // namespace rollway
