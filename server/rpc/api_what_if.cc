// The call that compares responses.

#include <algorithm>
#include <numeric>
#include <utility>
#include <vector>

#include "absl/strings/str_cat.h"
#include "core/base/error_prefix.h"
#include "core/base/status.h"
#include "server/rpc/api.h"
#include "server/wire/limits.h"

namespace rollway {
namespace {

constexpr int kMaxResponses = 8;
constexpr int kMaxChangesInResponse = 100;
constexpr Seconds kShortestLookAhead = 5 * kMinute;
constexpr Seconds kLongestLookAhead = 4 * kHour;
constexpr uint32_t kMaxIterations = 100;
constexpr size_t kMaxDifferences = 2000;

void Write(const wire::Codec& codec, const Outcome& outcome, const Outcome& base,
           v1::Outcome& message) {
  message.set_vehicle_hours(outcome.total_time / kHour);
  message.set_delay_hours(outcome.delay / kHour);
  v1::Queue& queue = *message.mutable_longest_queue();
  queue.set_vehicles(outcome.longest_queue.vehicles);
  codec.Write(outcome.longest_queue.links, *queue.mutable_link_ids());
  if (queue.vehicles() > 0) *queue.mutable_time() = codec.Time(outcome.longest_queue.time);
  message.set_unfinished(outcome.unfinished);
  message.set_iterations(outcome.iterations);
  if (outcome.gap) message.set_gap(*outcome.gap);
  for (const auto& [link, change] : Differences(outcome, base, kMaxDifferences)) {
    v1::LinkDifference& added = *message.add_differences();
    added.set_link_id(codec.network().links()[link].id);
    added.set_vehicles(change.vehicles);
    added.set_delay_hours(change.delay / kHour);
    added.set_peak_queue(change.peak_queue);
  }
}

}  // namespace

absl::StatusOr<Response> Api::ReadResponse(const v1::Response& message) const {
  RETURN_IF_ERROR(wire::CheckLength("name", message.name(), wire::kLongestId));
  if (message.incidents_size() + message.clear_incident_ids_size() > kMaxChangesInResponse) {
    return absl::InvalidArgumentError(
        absl::StrCat("incidents: a response reports and clears at most ", kMaxChangesInResponse));
  }
  Response response{
      .clear = {message.clear_incident_ids().begin(), message.clear_incident_ids().end()},
      .guidance_off = message.guidance_off()};
  for (const v1::Incident& given : message.incidents()) {
    const std::string field = absl::StrCat("incidents[", response.reports.size(), "].");
    ASSIGN_OR_RETURN(SupplyChange incident, Prefixed(field, ReadIncident(given)));
    response.reports.push_back({std::move(incident), given.has_start()});
  }
  return response;
}

absl::StatusOr<EvaluationRequest> Api::ReadEvaluationRequest(
    const v1::EvaluateResponsesRequest& request) const {
  if (request.responses().empty() || request.responses_size() > kMaxResponses) {
    return absl::InvalidArgumentError(absl::StrCat("responses: give from 1 to ", kMaxResponses));
  }
  EvaluationRequest question;
  if (request.has_look_ahead()) {
    ASSIGN_OR_RETURN(const Seconds span, wire::ReadDuration("look_ahead", request.look_ahead()));
    if (span < kShortestLookAhead || span > kLongestLookAhead) {
      return absl::InvalidArgumentError("look_ahead must be from 5 minutes to 4 hours");
    }
    question.look_ahead = span;
  }
  if (request.max_iterations() > kMaxIterations) {
    return absl::InvalidArgumentError(
        absl::StrCat("max_iterations must be at most ", kMaxIterations));
  }
  if (request.max_iterations() > 0) {
    question.max_iterations = static_cast<int>(request.max_iterations());
  }
  for (const v1::Response& message : request.responses()) {
    const std::string field = absl::StrCat("responses[", question.responses.size(), "].");
    ASSIGN_OR_RETURN(question.responses.emplace_back(), Prefixed(field, ReadResponse(message)));
  }
  return question;
}

absl::Status Api::Handle(const v1::EvaluateResponsesRequest& request,
                         v1::EvaluateResponsesResponse& response, const Caller& caller) {
  ASSIGN_OR_RETURN(const EvaluationRequest question, ReadEvaluationRequest(request));
  ASSIGN_OR_RETURN(const Evaluation evaluation, evaluator_.Evaluate(question, caller.gone));
  const std::vector<Outcome>& outcomes = evaluation.outcomes;
  std::vector<int> order(outcomes.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, [&](int a, int b) { return Better(outcomes[a], outcomes[b]); });
  for (const int i : order) {
    v1::Outcome& added = *response.add_outcomes();
    added.set_name(i == 0 ? "Do nothing" : request.responses(i - 1).name());
    if (i > 0) added.set_index(i - 1);
    added.set_rank(1 + std::ranges::count_if(outcomes, [&](const Outcome& other) {
                     return Better(other, outcomes[i]);
                   }));
    Write(codec_, outcomes[i], outcomes.front(), added);
  }
  *response.mutable_start() = codec_.Time(evaluation.start);
  *response.mutable_end() = codec_.Time(evaluation.end);
  response.set_revision(evaluation.revision);
  response.set_vehicles(evaluation.vehicles);
  return absl::OkStatus();
}

}  // namespace rollway
