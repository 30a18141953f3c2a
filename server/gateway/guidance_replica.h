#pragma once

#include <chrono>
#include <cstdint>
#include <memory>
#include <mutex>
#include <vector>

#include "absl/status/status.h"
#include "core/base/calendar.h"
#include "core/guidance/assigner.h"
#include "core/guidance/plan.h"
#include "core/network/network.h"
#include "core/routing/router.h"
#include "server/wire/codec.h"
#include "server/wire/plan_codec.h"

namespace rollway {

// A copy of a daemon's network, clock, incidents and plans, kept up by a watch, with an assigner
// that works from it. One thread may call Apply and Forget while any others call the rest.
class GuidanceReplica {
 public:
  // What the daemon last said.
  struct DaemonState {
    uint64_t revision = 0;  // The latest whose incidents and plans have all arrived.
    double quota_share = 0;
    Seconds time = 0;
    double clock_rate = 0;
    bool stale = false;
    Seconds heartbeat = 0;
    std::chrono::steady_clock::time_point at;
  };

  GuidanceReplica(Network network, const Calendar& calendar, AssignerOptions options);

  absl::Status Apply(const v1::GuidanceState& state);
  absl::Status Apply(const v1::PlanChunk& chunk);
  absl::Status Apply(const v1::UsualDayChunk& chunk);
  // Call it when the daemon's history_id changes. The present plans serve until a new one arrives.
  void Forget();
  // The revision from which to resume a watch.
  uint64_t last_plan() const { return last_plan_; }
  uint64_t last_state() const { return state_.revision(); }

  DaemonState heard() const;
  Seconds Now() const;
  const wire::Codec& codec() const { return codec_; }
  Assigner& assigner() { return assigner_; }

 private:
  void Publish();

  const Network network_;
  const Router router_;
  const wire::Codec codec_;
  Assigner assigner_;

  wire::PlanReader reader_;
  v1::GuidanceState state_;
  std::vector<SupplyChange> incidents_;
  std::vector<std::shared_ptr<const Plan>> plans_;
  std::shared_ptr<const UsualDay> usual_day_;
  std::shared_ptr<UsualDay> arriving_day_;
  uint64_t last_plan_ = 0;  // 0 while `plans_` are from an earlier history.

  mutable std::mutex mutex_;
  DaemonState heard_;
};

}  // namespace rollway
