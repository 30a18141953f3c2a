#include "core/horizon/twin_run.h"

#include <algorithm>
#include <cstddef>

namespace rollway {

SimulatedFlows::Sum SimulatedFlows::Between(LinkId link, Seconds from, Seconds to) const {
  from = std::max({from, start, flows.start});
  to = std::min(to, end);
  if (to <= from || flows.interval <= 0) return {};
  Sum sum{.covered = to - from};
  // A simulation whose roads have emptied records no more intervals.
  for (auto i = static_cast<size_t>((from - flows.start) / flows.interval);
       i < flows.intervals.size(); ++i) {
    const Seconds nominal = flows.start + (static_cast<double>(i) * flows.interval);
    const Seconds begins = std::max(start, nominal);
    const Seconds ends = std::min(end, nominal + flows.interval);
    if (begins >= to) break;
    const Seconds overlap = std::min(to, ends) - std::max(from, begins);
    if (overlap <= 0) continue;
    const LinkFlow& flow = flows.intervals[i][link];
    sum.left += flow.left * overlap / (ends - begins);
    sum.travel_time += flow.travel_time * overlap / (ends - begins);
    sum.queue += flow.queue * overlap / sum.covered;
  }
  return sum;
}

}  // namespace rollway
