#include "core/calibration/sampling.h"

#include <algorithm>
#include <functional>
#include <numeric>
#include <vector>

namespace rollway {

void ThinWeights(std::span<double> weights, size_t count, double phase,
                 std::span<const double> certain) {
  std::vector<double> sorted(weights.begin(), weights.end());
  std::erase(sorted, 0.0);
  if (sorted.size() <= count) return;
  std::ranges::sort(sorted, std::greater());
  // The largest stay, and the rest share the places that are left.
  double rest = std::accumulate(sorted.rbegin(), sorted.rend(), 0.0);
  size_t kept = 0;
  while (kept + 1 < count && sorted[kept] * static_cast<double>(count - kept) >= rest) {
    rest -= sorted[kept++];
  }
  const double size = std::max(rest / static_cast<double>(count - kept), sorted.back());
  for (size_t i = 0; i < weights.size(); ++i) {
    const double own_size = certain.empty() ? size : std::min(size, certain[i]);
    if (weights[i] >= own_size) continue;
    phase += weights[i] / own_size;
    weights[i] = phase >= 1 ? own_size : 0;
    if (phase >= 1) phase -= 1;
  }
}

}  // namespace rollway
