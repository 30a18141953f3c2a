#include "core/assignment/marginal_delay_average.h"

#include <algorithm>
#include <cmath>

namespace rollway {

TimeProfile AverageMarginalDelays(const TimeProfile& earlier, TimeProfile latest, double share,
                                  const Executor& executor) {
  if (earlier.queues() != latest.queues()) return latest;
  const auto shift = std::llround((latest.start() - earlier.start()) / TimeProfile::kKnotSpacing);
  const auto kept = static_cast<float>(1 - share);
  const size_t runs = (latest.knots() + TimeProfile::kRun - 1) / TimeProfile::kRun;
  executor.ForEach(runs, [&](size_t index, size_t /*worker*/) {
    const size_t run = index * TimeProfile::kRun;
    const size_t end = std::min(latest.knots(), run + TimeProfile::kRun);
    for (const QueueId queue : IdRange<QueueId>(0, latest.queues())) {
      for (size_t knot = run; knot < end; ++knot) {
        const auto there = static_cast<size_t>(static_cast<int64_t>(knot) + shift);
        float& marginal_delay = latest.Value(queue, knot);
        if (there < earlier.knots())
          marginal_delay += kept * (earlier.Value(queue, there) - marginal_delay);
      }
    }
  });
  return latest;
}

}  // namespace rollway
