#include "simulator/balance.h"

#include <algorithm>
#include <cmath>

namespace rollway::sim {
namespace {

// Times are noisy, and a cluster that changes hands leaves its cache behind.
constexpr double kMaxChange = 1.05;
constexpr double kDamping = 0.25;
constexpr double kMaxShare = 3;

}  // namespace

// An event costs more in some places than in others, so the slower districts get fewer.
void Balance::AdjustShares() {
  double mean = 0;
  for (const Load& load : districts_) mean += load.busy.count();
  mean /= static_cast<double>(districts_.size());
  for (Load& load : districts_) {
    if (load.busy.count() <= 0) continue;
    const double change = std::pow(mean / load.busy.count(), kDamping);
    load.share *= std::clamp(change, 1 / kMaxChange, kMaxChange);
    load.share = std::clamp(load.share, 1 / kMaxShare, kMaxShare);
    load.busy = {};
  }
}

std::vector<ClusterId> Balance::Borders() {
  AdjustShares();
  double shares = 0;
  for (const Load& load : districts_) shares += load.share;
  double total = 0;
  for (const uint32_t count : events) total += count + 1;
  std::vector<ClusterId> borders{ClusterId(0)};
  double due = 0;
  uint32_t end = 0;
  for (const Load& load : districts_) {
    due += total * load.share / shares;
    for (; end < events.size() && (due > 0 || &load == &districts_.back()); ++end) {
      due -= events[ClusterId(end)] + 1;
      events[ClusterId(end)] /= 2;
    }
    borders.emplace_back(end);
  }
  return borders;
}

}  // namespace rollway::sim
