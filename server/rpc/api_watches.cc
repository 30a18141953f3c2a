#include <algorithm>
#include <memory>
#include <optional>

#include "core/base/status.h"
#include "server/rpc/api.h"
#include "server/wire/plan_codec.h"

namespace rollway {
namespace {

// A new revision wakes a watch at once. It looks for anything else this often.
constexpr absl::Duration kPollInterval = absl::Milliseconds(100);
constexpr Seconds kHeartbeat = 5;

absl::Status Ended(const Engine& engine) {
  return engine.stopped() ? absl::UnavailableError("the daemon is stopping")
                          : absl::CancelledError("the watcher has gone");
}

}  // namespace

// Sends only what is newest, so a slow watcher skips plans and holds at most one in memory.
class Api::PlanWatch {
 public:
  PlanWatch(Api& api, const v1::WatchPlansRequest& request, const Watcher& watcher)
      : api_(api),
        watcher_(watcher),
        wants_usual_day_(request.usual_day()),
        last_plan_(api.ResumeFrom(request.after_revision(), request.history_id())) {
    if (const auto cluster = api.cluster())
      heartbeat_interval_ = std::min(heartbeat_interval_, cluster->lease / 3);
    if (request.gateway_id().empty()) return;
    registration_.emplace(api.gateways_, GatewayRegistry::Key(watcher.owner, request.gateway_id()),
                          request.has_weight() ? request.weight() : 1);
  }

  void Run() {
    while (SendState()) {
      if (wants_usual_day_ && told_->usual_day != sent_day_) {
        if (!SendUsualDay()) return;
      } else if (const std::shared_ptr<const Plan> plan = NextPlan()) {
        if (!SendPlan(*plan)) return;
        last_plan_ = plan->revision;
      } else {
        api_.engine_.AwaitGuidance(told_->revision, kPollInterval);
      }
    }
  }

 private:
  std::shared_ptr<const Plan> NextPlan() const {
    std::shared_ptr<const Plan> next;
    for (const auto& plan : told_->plans) {
      if (plan->revision > last_plan_ && (!next || plan->revision < next->revision)) next = plan;
    }
    return next;
  }

  // A closure must not wait for the rest of a large plan.
  bool SendPlan(const Plan& plan) {
    v1::WatchPlansResponse response;
    return wire::WritePlan(api_.codec_, plan, [&](v1::PlanChunk& chunk) {
      response.mutable_chunk()->Swap(&chunk);
      return SendState() && watcher_.send(response);
    });
  }

  bool SendUsualDay() {
    sent_day_ = told_->usual_day;
    v1::WatchPlansResponse response;
    return wire::WriteUsualDay(api_.codec_, *sent_day_, [&](v1::UsualDayChunk& chunk) {
      response.mutable_usual_day()->Swap(&chunk);
      return SendState() && watcher_.send(response);
    });
  }

  // Sends the state if there is news. False if the watch is over.
  bool SendState() {
    if (api_.engine_.stopped() || watcher_.gone()) return false;
    const bool stale = api_.stale();
    const std::shared_ptr<const Guidance> guidance = api_.engine_.guidance();
    const Seconds now = api_.engine_.Now();
    const double share = registration_ ? registration_->share() : 0;
    const bool clock_set = api_.clock_.rate() == 0 && now != told_time_;
    if (told_ == guidance && share == told_share_ && !clock_set && stale == told_stale_ &&
        Stopwatch() < next_heartbeat_) {
      return true;
    }
    told_ = guidance;
    told_time_ = now;
    told_share_ = share;
    told_stale_ = stale;
    next_heartbeat_ = Stopwatch() + heartbeat_interval_;

    v1::WatchPlansResponse response;
    v1::GuidanceState& state = *response.mutable_state();
    state.set_revision(guidance->revision);
    state.set_history_id(api_.engine_.history_id());
    *state.mutable_now() = api_.codec_.Time(now);
    state.set_clock_rate(api_.clock_.rate());
    for (const SupplyChange& incident : guidance->incidents) {
      api_.codec_.Write(incident, *state.add_incidents());
    }
    for (const auto& plan : guidance->plans) state.add_plan_revisions(plan->revision);
    state.set_quota_share(share);
    state.set_seed(api_.scenario_.seed);
    state.set_stale(stale);
    *state.mutable_heartbeat() = wire::ToDuration(heartbeat_interval_);
    return watcher_.send(response);
  }

  Api& api_;
  const Watcher& watcher_;
  const bool wants_usual_day_;
  std::shared_ptr<const UsualDay> sent_day_;
  std::optional<GatewayRegistry::Registration> registration_;
  uint64_t last_plan_;
  std::shared_ptr<const Guidance> told_;
  Seconds told_time_ = 0;
  double told_share_ = 0;
  bool told_stale_ = false;
  Seconds heartbeat_interval_ = kHeartbeat;
  Seconds next_heartbeat_ = 0;
};

uint64_t Api::ResumeFrom(uint64_t revision, const std::string& history_id) const {
  // Another node of the cluster may have been ahead of this one.
  if (work_queues_ != nullptr && history_id == engine_.history_id()) return revision;
  const bool ours = (history_id.empty() || history_id == engine_.history_id()) &&
                    revision <= engine_.guidance()->revision;
  return ours ? revision : 0;
}

absl::Status Api::Watch(const v1::WatchPlansRequest& request, const Watcher& watcher) {
  RETURN_IF_ERROR(wire::CheckLength("gateway_id", request.gateway_id(), wire::kLongestId));
  if (request.has_weight()) RETURN_IF_ERROR(wire::CheckWeight(request.weight()));
  PlanWatch(*this, request, watcher).Run();
  return Ended(engine_);
}

absl::Status Api::Watch(const v1::WatchReroutesRequest& request, const Watcher& watcher) {
  v1::WatchReroutesResponse response;
  response.set_history_id(engine_.history_id());
  response.set_revision(ResumeFrom(request.after_revision(), request.history_id()));
  const auto send_through = [&](uint64_t revision) {
    size_t bytes = 0;
    for (const Reroute& reroute : engine_.Reroutes(response.revision(), revision)) {
      const auto [owner, vehicle_id] = SplitTripKey(reroute.vehicle_id);
      if (!owner.empty() && owner != watcher.owner) continue;
      if (bytes >= wire::kPlanChunkBytes) {
        if (!watcher.send(response)) return false;
        response.clear_reroutes();
        bytes = 0;
      }
      v1::Reroute& added = *response.add_reroutes();
      added.set_vehicle_id(std::string(vehicle_id));
      codec_.Write(reroute.links, *added.mutable_link_ids());
      added.set_revision(reroute.revision);
      added.set_from_origin(reroute.from_origin);
      bytes += added.ByteSizeLong();
    }
    response.set_revision(revision);
    const bool sent = watcher.send(response);
    response.clear_reroutes();
    return sent;
  };

  bool open = send_through(std::max(response.revision(), engine_.guidance()->revision));
  while (open && !engine_.stopped() && !watcher.gone()) {
    if (stale()) return absl::UnavailableError("this node is out of touch with the cluster");
    const uint64_t revision = engine_.AwaitGuidance(response.revision(), kPollInterval)->revision;
    if (revision > response.revision()) open = send_through(revision);
  }
  return Ended(engine_);
}

}  // namespace rollway
