#pragma once

#include <vector>

#include "core/base/executor.h"
#include "core/base/ids.h"
#include "core/calibration/road_fit.h"
#include "core/network/network.h"

namespace rollway {

// A path from one zone to another that trips may take.
struct CandidatePath {
  std::vector<LinkId> links;
  double weight = 0;
};

struct CandidatePaths {
  // By a gravity model and a probit choice of route. The weights are in proportion to trips.
  std::vector<CandidatePath> gravity;
  // For each counted link, ways through it, whether or not they are anybody's best. Their weights
  // sum to 1, and there are none if no trip between two zones can pass the link.
  IdVector<LinkId, std::vector<CandidatePath>> through;
};

// `network` is built from `fit.spec`.
CandidatePaths FindCandidatePaths(const Network& network, const RoadFit& fit, uint64_t seed,
                                  const Executor& executor);

}  // namespace rollway
