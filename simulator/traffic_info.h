#pragma once

#include <cstdint>
#include <mutex>
#include <utility>

#include "core/base/ids.h"
#include "core/network/supply_change.h"
#include "core/routing/costs.h"
#include "core/routing/router.h"

namespace rollway::sim {

// What drivers are told: current times and closures. Between two calls of Publish, any thread may
// use it.
class TrafficInfo {
 public:
  explicit TrafficInfo(const Router& router);

  // Makes a new version, from `times` as they stand and the closures at `now`.
  void Publish(const SupplyOverlay& incidents, Seconds now);

  uint64_t version() const { return version_; }  // From 1.
  // Infinite for a closed link.
  float TimeOn(LinkId link) const { return open_times_[link]; }
  // For a path that is entered from the link `from`, if that is valid().
  bool TakesClosedTurn(LinkId from, Path path) const {
    if (!costs_.incidents->any_turn_closure()) return false;
    for (const LinkId link : path) {
      if (costs_.incidents->Closed({std::exchange(from, link), link}, published_at_)) return true;
    }
    return false;
  }
  const Costs& costs() const { return costs_; }

  // The hierarchy's arc times for this version, computed on first use.
  const Hierarchy::Metric& Metric();

  CurrentTimes times;

 private:
  const Hierarchy& hierarchy_;
  uint64_t version_ = 0;
  Seconds published_at_ = 0;
  Costs costs_;
  IdVector<LinkId, float> open_times_;
  std::mutex mutex_;
  bool customised_ = false;
  Hierarchy::Metric metric_;
};

}  // namespace rollway::sim
