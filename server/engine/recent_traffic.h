#pragma once

#include <memory>
#include <mutex>
#include <utility>
#include <vector>

#include "core/horizon/link_history.h"
#include "core/horizon/planner.h"
#include "core/horizon/stage_snapshot.h"

namespace rollway {

// What the solves leave behind for operators to look at. It is not stored. Any thread may use it.
class RecentTraffic {
 public:
  explicit RecentTraffic(Seconds interval) : links_(interval) {}

  // One call at a time. Another node's solve comes without its StageSnapshot.
  void Add(const Network& network, const SolvedStage& solved, Seconds now) {
    LinkHistory history = links();
    history.Add(network, *solved.plan, solved.twin_flows, now);
    const std::lock_guard lock(mutex_);
    links_ = std::move(history);
    if (solved.snapshot == nullptr) return stage_snapshots_.clear();
    std::erase_if(stage_snapshots_,
                  [&](const auto& held) { return held->plan->start >= solved.plan->start; });
    stage_snapshots_.push_back(solved.snapshot);
    while (stage_snapshots_.size() > 1 && stage_snapshots_[1]->plan->start <= now) {
      stage_snapshots_.erase(stage_snapshots_.begin());
    }
  }

  LinkHistory links() const {
    const std::lock_guard lock(mutex_);
    return links_;
  }

  // The start of their first interval; kNever if there is none.
  Seconds links_start() const {
    const std::lock_guard lock(mutex_);
    if (links_.entries().empty()) return kNever;
    return static_cast<double>(links_.entries().begin()->first) * links_.interval();
  }

  // That of the plan in force, or else of the first to come. Null unless this node made the latest
  // solve.
  std::shared_ptr<const StageSnapshot> StageSnapshotAt(Seconds now) const {
    const std::lock_guard lock(mutex_);
    std::shared_ptr<const StageSnapshot> found;
    for (const auto& stage_snapshot : stage_snapshots_) {
      if (found == nullptr || stage_snapshot->plan->start <= now) found = stage_snapshot;
    }
    return found;
  }

 private:
  mutable std::mutex mutex_;
  LinkHistory links_;
  std::vector<std::shared_ptr<const StageSnapshot>> stage_snapshots_;  // In order of start.
};

}  // namespace rollway
