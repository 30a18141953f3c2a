#pragma once

#include <vector>

#include "core/base/ids.h"
#include "core/calibration/count_fit.h"
#include "core/calibration/crossing_times.h"
#include "core/calibration/flow_limits.h"
#include "core/calibration/path_flows.h"
#include "core/calibration/road_fit.h"
#include "core/network/network.h"

namespace rollway {

// Fits one day's departures to its counts, by when each path's trips pass each detector. In a queue
// those times are the measured ones, so the demand there is the count and the queue's growth.
//
// Each call's network has the ids of the first one.
class DemandFit {
 public:
  // With `trust_guess`, roads may carry what the guess puts on them, jam or not. `fit` and `day`
  // must outlive it.
  DemandFit(const Network& network, const RoadFit& fit, const MeasuredDay& day,
            std::vector<PathFlow> flows, bool trust_guess);

  void Fit(const Network& network, const CrossingTimes& times,
           const CancellationPoint& cancellation_point);
  const std::vector<PathFlow>& flows() const { return flows_; }
  // Goes back to those of an earlier fit.
  void Restore(std::vector<PathFlow> flows) { flows_ = std::move(flows); }

  // Has later fits aim past a count by a share of what the twin fell short of it.
  void Aim(LinkId link, size_t quarter, double in_twin);

  // Works out when the present departures leave each link. Fit does so too.
  void FindLoads(const Network& network, const CrossingTimes& times);
  // The vehicles that leave a link in each quarter.
  ByQuarter<double> Leaving(const Network& network, LinkId link) const;

  // Has later fits put less on a link that jammed and let out only `vehicles` in a quarter. Returns
  // whether they will.
  bool Limit(const Network& network, LinkId link, size_t quarter, double vehicles);

 private:
  // For each quarter, its place among a CountFit's targets.
  using Targets = ByQuarter<int>;

  IdVector<LinkId, Targets> AddCounts(CountFit& problem, std::vector<float*>& multipliers);
  IdVector<StreamId, Targets> AddLimits(CountFit& problem, std::vector<float*>& multipliers);
  void Solve(const Network& network, const CrossingTimes& times,
             const CancellationPoint& cancellation_point);

  const RoadFit& fit_;
  const MeasuredDay& day_;
  std::vector<PathFlow> flows_;
  bool awaits_trusted_loads_;
  FlowLimits limits_;
  IdVector<LinkId, ByQuarter<float>> count_multipliers_;
  IdVector<LinkId, ByQuarter<float>> count_offsets_;
};

}  // namespace rollway
