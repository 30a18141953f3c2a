#include "simulator/load_balancer.h"

#include <algorithm>
#include <cmath>

namespace rollway::sim {
namespace {

// Times are noisy, and a cluster that moves to another thread starts with a cold cache.
constexpr double kMaxChange = 1.05;
constexpr double kDamping = 0.25;
constexpr double kMaxShare = 3;

}  // namespace

// An event costs more in some places than in others, so the slower partitions get fewer.
void LoadBalancer::AdjustShares() {
  double mean = 0;
  for (const Load& load : partitions_) mean += load.busy.count();
  mean /= static_cast<double>(partitions_.size());
  for (Load& load : partitions_) {
    if (load.busy.count() <= 0) continue;
    const double change = std::pow(mean / load.busy.count(), kDamping);
    load.share *= std::clamp(change, 1 / kMaxChange, kMaxChange);
    load.share = std::clamp(load.share, 1 / kMaxShare, kMaxShare);
    load.busy = {};
  }
}

std::vector<ClusterId> LoadBalancer::Borders() {
  AdjustShares();
  double shares = 0;
  for (const Load& load : partitions_) shares += load.share;
  double total = 0;
  for (const uint32_t count : events) total += count + 1;
  std::vector<ClusterId> borders{ClusterId(0)};
  double due = 0;
  uint32_t end = 0;
  for (const Load& load : partitions_) {
    due += total * load.share / shares;
    for (; end < events.size() && (due > 0 || &load == &partitions_.back()); ++end) {
      due -= events[ClusterId(end)] + 1;
      events[ClusterId(end)] /= 2;
    }
    borders.emplace_back(end);
  }
  return borders;
}

}  // namespace rollway::sim
