#pragma once

#include "core/base/executor.h"
#include "core/routing/time_profile.h"

namespace rollway {

// `latest`, taken at `share` and made up with `earlier`, on the knots of `latest`.
TimeProfile AverageMarginalDelays(const TimeProfile& earlier, TimeProfile latest, double share,
                                  const Executor& executor);

}  // namespace rollway
