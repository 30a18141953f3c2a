#pragma once

#include "core/base/executor.h"
#include "core/routing/time_profile.h"

namespace rollway {

// The mean of two profiles on the knots of `latest`, which has the weight `share`.
TimeProfile AverageMarginalDelays(const TimeProfile& earlier, TimeProfile latest, double share,
                                  const Executor& executor);

}  // namespace rollway
