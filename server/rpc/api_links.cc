// The calls that show the traffic on links.
#include <algorithm>
#include <cmath>
#include <memory>
#include <optional>
#include <vector>

#include "core/base/status.h"
#include "core/guidance/predicted_traffic.h"
#include "core/tracking/detector_log.h"
#include "server/engine/recent_traffic.h"
#include "server/rpc/api.h"

namespace rollway {
namespace {

// JSON spells out every digit of a float.
float ThreeDigits(double value) {
  if (value <= 0) return 0;
  const double unit = std::pow(10, std::floor(std::log10(value)) - 2);
  return static_cast<float>(std::round(value / unit) * unit);
}

// What is known of the links at one moment.
class LinksAtMoment {
 public:
  LinksAtMoment(const Network& network, const Guidance& guidance, const LinkHistory& history,
                Seconds time)
      : network_(network), guidance_(guidance), overlay_(guidance.overlay), time_(time) {
    const Plan* plan = guidance.PlanAt(time);
    if (plan == nullptr) return;
    if (time < plan->start) {
      states_ = history.At(time);
      if (states_ != nullptr) return;
    }
    const Seconds within = std::clamp(time, plan->start, plan->end);
    current_ = plan->CurrentAt(within);
    if (plan->predicted_until) learned_plan_ = plan;
    const uint32_t interval = plan->IntervalAt(within);
    if (time < plan->end && interval < plan->link_states.size()) {
      states_ = &plan->link_states[interval];
    }
  }

  v1::LinkState* Write(LinkId id, v1::LinkState* message) const {
    const Link& link = network_.links()[id];
    const SupplyOverlay::Period condition = overlay_.At(id, time_);
    const bool closed = condition.closed || !link.open;
    message->set_link_id(link.id);
    message->set_closed(closed);
    message->set_remaining_capacity(closed ? 0 : condition.capacity);
    Seconds time = link.free_flow_time;
    if (predicts()) {
      const LinkState state = StateOf(id);
      time = state.travel_time;
      if (const std::optional<TimeRange> range = RangeOf(id, state)) {
        *message->mutable_predicted_time_range() = wire::ToRange(*range);
      }
      *message->mutable_predicted_time() = wire::ToDuration(time);
      message->set_flow_vph(state.flow * kHour);
      message->set_queue(state.queue);
    }
    *message->mutable_current_time() =
        wire::ToDuration(current_ != nullptr ? current_->link[id] : time);
    return message;
  }

  void WriteCompact(LinkId id, v1::GetLinkStatesResponse& response) const {
    const SupplyOverlay::Period condition = overlay_.At(id, time_);
    const bool closed = condition.closed || !network_.links()[id].open;
    response.add_remaining_capacities(closed ? 0 : ThreeDigits(condition.capacity));
    if (!predicts()) return;
    const LinkState state = StateOf(id);
    if (const std::optional<TimeRange> range = RangeOf(id, state)) {
      response.add_travel_times_low(ThreeDigits(range->low));
      response.add_travel_times_high(ThreeDigits(range->high));
    }
    response.add_travel_times(ThreeDigits(state.travel_time));
    response.add_flows_vph(ThreeDigits(state.flow * kHour));
    response.add_queues(ThreeDigits(state.queue));
  }

 private:
  bool predicts() const { return states_ != nullptr || learned_plan_ != nullptr; }

  LinkState StateOf(LinkId id) const {
    if (learned_plan_ == nullptr) return (*states_)[id];
    return PredictedState(network_, guidance_, *learned_plan_, id, time_);
  }

  std::optional<TimeRange> RangeOf(LinkId id, const LinkState& state) const {
    if (learned_plan_ == nullptr) return std::nullopt;
    return RangeOfLink(*learned_plan_, id, time_, state.travel_time);
  }

  const Network& network_;
  const Guidance& guidance_;
  const SupplyOverlay& overlay_;
  Seconds time_;
  const Plan* learned_plan_ = nullptr;  // The plan for the moment, if it rests on a learned model.
  const CurrentTimes* current_ = nullptr;
  const LinkHistory::States* states_ = nullptr;
};

void Write(const Link& link, const LinkState& state, v1::LinkTraffic& message) {
  message.set_flow_vph(state.flow * kHour);
  message.set_queue(state.queue);
  if (link.free_flow_time > 0 && state.travel_time > 0) {
    message.set_speed_kph(wire::kKphInMps * link.length / state.travel_time);
  }
}

void Write(const Measured& measured, v1::LinkPoint& point) {
  if (measured.counted > 0) {
    point.mutable_measured()->set_flow_vph(kHour * measured.vehicles / measured.counted);
  }
  if (measured.pace.vehicles > 0) {
    point.mutable_measured()->set_speed_kph(wire::kKphInMps / measured.pace.mean());
  }
}

}  // namespace

Seconds Api::HistoryStart() const {
  Seconds start = engine_.Now();
  const std::shared_ptr<const Guidance> guidance = engine_.guidance();
  if (!guidance->plans.empty()) start = std::min(start, guidance->plans.front()->start);
  return std::min(start, engine_.recent_traffic().links_start());
}

absl::Status Api::Handle(const v1::GetLinkStatesRequest& request,
                         v1::GetLinkStatesResponse& response) {
  response.set_stale(stale());
  const Network& network = codec_.network();
  const std::shared_ptr<const Guidance> guidance = engine_.guidance();
  const LinkHistory history = engine_.recent_traffic().links();
  Seconds time = engine_.Now();
  if (request.has_time()) {
    ASSIGN_OR_RETURN(time, codec_.ReadTime("time", request.time(), time, wire::kTrafficReach));
    if (time < HistoryStart() - 1e-6) {
      return absl::OutOfRangeError("time is before the earliest link states that are kept");
    }
  }
  ASSIGN_OR_RETURN(const std::vector<LinkId> links,
                   codec_.ReadLinks("link_ids", request.link_ids()));
  const size_t count = links.empty() ? network.links().size() : links.size();
  const auto link_at = [&](size_t i) { return links.empty() ? LinkId(i) : links[i]; };
  ASSIGN_OR_RETURN(const wire::Page page, wire::Page::Open(request.page_token(), count));

  const LinksAtMoment links_then(network, *guidance, history, time);
  if (request.compact()) {
    for (size_t i = 0; i < count; ++i) links_then.WriteCompact(link_at(i), response);
  } else {
    response.set_next_page_token(
        page.Fill([&](size_t i) { return links_then.Write(link_at(i), response.add_states()); }));
  }
  *response.mutable_time() = codec_.Time(time);
  response.set_revision(guidance->revision);
  return absl::OkStatus();
}

absl::Status Api::Handle(const v1::GetLinkSeriesRequest& request,
                         v1::GetLinkSeriesResponse& response) {
  ASSIGN_OR_RETURN(const LinkId id, codec_.ReadLink("link_id", request.link_id()));
  const Link& link = codec_.network().links()[id];
  const LinkHistory history = engine_.recent_traffic().links();
  const std::shared_ptr<const TrackingReport> tracking_report = engine_.Status().tracking_report;
  const Detector* detector = tracking_report ? tracking_report->Find(id) : nullptr;
  for (const auto& [index, entry] : history.entries()) {
    v1::LinkPoint& point = *response.add_points();
    const Seconds start = static_cast<double>(index) * history.interval();
    *point.mutable_time() = codec_.Time(start);
    if (detector != nullptr) Write(Measure(*detector, start, start + history.interval()), point);
    if (entry.predicted) Write(link, (*entry.predicted)[id], *point.mutable_predicted());
    if (entry.observed) Write(link, (*entry.observed)[id], *point.mutable_observed());
  }
  *response.mutable_interval() = wire::ToDuration(history.interval());
  return absl::OkStatus();
}

}  // namespace rollway
