#pragma once

#include <vector>

#include "core/base/ids.h"
#include "core/calibration/crossing_times.h"
#include "core/calibration/path_flows.h"
#include "core/calibration/road_fit.h"
#include "core/network/network.h"

namespace rollway {

// Fits one day's departures to its counts, by when each path's trips pass each detector. In a queue
// those times are the measured ones, so the demand there is the count and the queue's growth.
//
// Where nothing was counted, no lane group gets more than it can carry, since a jam for which there
// is no evidence would be the first guess's own.
class DemandFit {
 public:
  // With `trust_guess`, lane groups may carry what the guess puts on them, jam or not. `fit` and
  // `day` must outlive it.
  DemandFit(const Network& network, const RoadFit& fit, const MeasuredDay& day,
            std::vector<PathFlow> flows, bool trust_guess);

  // The network has the ids of the first one.
  void Fit(const Network& network, const CrossingTimes& times);

  // Works out when the present departures leave each link. Fit does so too.
  void FindLoads(const Network& network, const CrossingTimes& times);
  // The vehicles that leave a link in each quarter.
  ByQuarter<double> Leaving(const Network& network, LinkId link) const;

  // Bounds a jammed link's busiest lane group by the vehicles that the link was found to let out in
  // a quarter. Returns whether that lowers the bound.
  bool Limit(const Network& network, LinkId link, size_t quarter, double vehicles);

  const std::vector<PathFlow>& flows() const { return flows_; }

 private:
  struct Group {
    double limit = 0;        // Vehicles in a quarter.
    double least_limit = 0;  // Limit goes no lower.
    int cuts = 0;            // The fits before which Limit lowered it.
    bool newly_cut = false;
    bool bounded = false;     // It has come near its limit, and so is part of the fit.
    ByQuarter<float> load{};  // With that of its side groups.
    ByQuarter<float> multipliers{};
  };

  // Whether a count tells the group's flow, as it does not where the link has other groups.
  bool IsCounted(const Network& network, QueueId group, size_t quarter) const;
  // Returns whether any group is newly bounded.
  bool BoundLoadedGroups(const Network& network);
  void Solve(const Network& network, const CrossingTimes& times);

  const RoadFit& fit_;
  const MeasuredDay& day_;
  std::vector<PathFlow> flows_;
  bool awaits_trusted_loads_;
  IdVector<QueueId, Group> groups_;
  IdVector<LinkId, ByQuarter<float>> count_multipliers_;
};

}  // namespace rollway
