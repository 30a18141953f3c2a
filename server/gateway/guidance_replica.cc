#include "server/gateway/guidance_replica.h"

#include <algorithm>
#include <utility>

#include "core/base/executor.h"
#include "core/base/status.h"

namespace rollway {

GuidanceReplica::GuidanceReplica(Network network, const Calendar& calendar, AssignerOptions options)
    : network_(std::move(network)),
      router_(network_, SerialExecutor()),
      codec_(network_, calendar),
      assigner_(router_, std::move(options)),
      reader_(codec_) {}

absl::Status GuidanceReplica::Apply(const v1::GuidanceState& state) {
  ASSIGN_OR_RETURN(const Seconds now, codec_.ReadTime("now", state.now()));
  std::vector<SupplyChange> incidents;
  for (const v1::Incident& incident : state.incidents()) {
    ASSIGN_OR_RETURN(incidents.emplace_back(), codec_.Read(incident, now));
  }
  {
    const std::scoped_lock lock(mutex_);
    heard_.time = now;
    heard_.clock_rate = state.clock_rate();
    heard_.stale = state.stale();
    heard_.heartbeat = wire::FromDuration(state.heartbeat());
    heard_.at = std::chrono::steady_clock::now();
  }
  const bool news = state.revision() != state_.revision() ||
                    state.quota_share() != state_.quota_share() || incidents != incidents_;
  state_ = state;
  incidents_ = std::move(incidents);
  // Publishing empties the assigner's cache of searches, which a mere heartbeat should keep.
  if (news) Publish();
  return absl::OkStatus();
}

absl::Status GuidanceReplica::Apply(const v1::PlanChunk& chunk) {
  ASSIGN_OR_RETURN(std::shared_ptr<const Plan> plan, reader_.Add(chunk));
  if (!plan) return absl::OkStatus();
  if (last_plan_ == 0) plans_.clear();
  // It replaces any plan that was waiting, and leaves only the one in force before it.
  std::erase_if(plans_, [&](const auto& held) { return held->start >= plan->start; });
  while (plans_.size() > 1 && plans_[1]->start <= Now()) plans_.erase(plans_.begin());
  last_plan_ = plan->revision;
  plans_.push_back(std::move(plan));
  Publish();
  return absl::OkStatus();
}

absl::Status GuidanceReplica::Apply(const v1::UsualDayChunk& chunk) {
  RETURN_IF_ERROR(wire::ReadUsualDay(codec_, chunk, arriving_day_));
  if (!chunk.last()) return absl::OkStatus();
  usual_day_ = std::move(arriving_day_);
  Publish();
  return absl::OkStatus();
}

void GuidanceReplica::Forget() {
  last_plan_ = 0;
  state_.Clear();
  const std::scoped_lock lock(mutex_);
  heard_.revision = 0;
}

void GuidanceReplica::Publish() {
  const auto& listed = state_.plan_revisions();
  const bool whole = last_plan_ != 0 &&
                     std::ranges::all_of(listed, [&](uint64_t plan) { return plan <= last_plan_; });
  if (whole) {
    std::erase_if(plans_, [&](const auto& held) {
      return std::ranges::find(listed, held->revision) == listed.end();
    });
  }
  assigner_.Publish(
      std::make_shared<const Guidance>(Guidance{.revision = state_.revision(),
                                                .plans = plans_,
                                                .incidents = incidents_,
                                                .overlay = SupplyOverlay(network_, incidents_),
                                                .usual_day = usual_day_}),
      state_.quota_share());
  const std::scoped_lock lock(mutex_);
  heard_.quota_share = state_.quota_share();
  if (whole) heard_.revision = state_.revision();
}

GuidanceReplica::DaemonState GuidanceReplica::heard() const {
  const std::scoped_lock lock(mutex_);
  return heard_;
}

Seconds GuidanceReplica::Now() const {
  const DaemonState last = heard();
  const std::chrono::duration<double> since = std::chrono::steady_clock::now() - last.at;
  return last.time + (since.count() * last.clock_rate);
}

}  // namespace rollway
