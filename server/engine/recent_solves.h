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
class RecentSolves {
 public:
  explicit RecentSolves(Seconds interval) : links_(interval) {}

  // One call at a time. Another node's solve comes without its situation.
  void Add(const Network& network, const SolvedStage& solved, Seconds now) {
    LinkHistory history = links();
    history.Add(network, *solved.plan, solved.twin_flows, now);
    const std::lock_guard lock(mutex_);
    links_ = std::move(history);
    if (solved.snapshot == nullptr) return situations_.clear();
    std::erase_if(situations_,
                  [&](const auto& held) { return held->plan->start >= solved.plan->start; });
    situations_.push_back(solved.snapshot);
    while (situations_.size() > 1 && situations_[1]->plan->start <= now) {
      situations_.erase(situations_.begin());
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
  std::shared_ptr<const StageSnapshot> SituationAt(Seconds now) const {
    const std::lock_guard lock(mutex_);
    std::shared_ptr<const StageSnapshot> found;
    for (const auto& situation : situations_) {
      if (found == nullptr || situation->plan->start <= now) found = situation;
    }
    return found;
  }

 private:
  mutable std::mutex mutex_;
  LinkHistory links_;
  std::vector<std::shared_ptr<const StageSnapshot>> situations_;  // In order of start.
};

}  // namespace rollway
