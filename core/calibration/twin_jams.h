#pragma once

#include <cstddef>
#include <vector>

#include "core/assignment/loader.h"
#include "core/base/ids.h"
#include "core/calibration/road_fit.h"

namespace rollway {

// The front of a queue that the twin has and the readings do not.
struct TwinJam {
  LinkId link;
  size_t quarter = 0;
  double vehicles = 0;  // Those that it let out.
};

// `flows` are by the quarter, from midnight.
std::vector<TwinJam> FindTwinJams(const RoadFit& fit, const MeasuredDay& day,
                                  const LinkFlows& flows);

// The links that are full, or take in all they can, while a link before them has a longer queue
// than was measured. Those whose queues do spill back are not among them.
std::vector<LinkId> FindBlockingLinks(const RoadFit& fit, const MeasuredDay& day,
                                      const LinkFlows& flows);

// The links with queues of their own of which the twin has at least half already, with none of
// their bottlenecks. The network's capacities further on then explain them.
std::vector<LinkId> FindExplainedQueues(const RoadFit& fit, const MeasuredDay& day,
                                        const LinkFlows& flows);

}  // namespace rollway
