#pragma once

#include <optional>
#include <set>
#include <vector>

#include "core/assignment/loader.h"
#include "core/base/statistics.h"
#include "core/calibration/crossing_times.h"
#include "core/calibration/demand_fit.h"
#include "core/calibration/road_fit.h"
#include "core/network/bottleneck.h"

namespace rollway {

// The demand and the bottlenecks' discharge of one type of day, as the twin corrects them in
// rounds.
//
// A queue is touchy, so its discharge is not taken from the counts. It is what the fitted trips
// would let out if they took the measured times, which keeps the queue right where the counts are
// missed by a little.
class DayFit {
 public:
  // What the twin got wrong.
  struct Findings {
    bool limits_changed = false;    // The demand must be fitted again.
    std::set<LinkId> narrow_exits;  // They cannot pass what was counted there.
    std::set<LinkId> narrow_links;  // They cannot take in what a bottleneck before them lets out.
    Average count_error;            // As a share, over the links and quarters with counts.
    Average queue_error;            // The same for the times of those with a queue.
  };

  // `fit` and `day` must outlive it.
  DayFit(const Network& network, const RoadFit& fit, const MeasuredDay& day,
         std::vector<PathFlow> flows, bool trust_guess);

  // Works out when trips pass each link and, with `fit_demand`, fits them to the counts again.
  void Load(const Network& network, bool fit_demand,
            const CancellationPoint& cancellation_point = {});
  const std::vector<PathFlow>& flows() const { return demand_.flows(); }
  std::vector<Bottleneck::Period> Periods(const Network& network,
                                          const Bottleneck& bottleneck) const;

  // Goes back to the demand with which the twin met the counts best, since a lower limit on one
  // road may push a jam onto another.
  void KeepBestDemand();
  // From now on, some of the twin's drivers choose paths of their own. Fits then make up for the
  // difference that this makes to each count.
  void LetDriversChoose();

  // Learns from a simulation of the day, whose `flows` are by the quarter from midnight.
  Findings Compare(const Network& network, const LinkFlows& flows);

 private:
  void CorrectTimes(LinkId link, size_t quarter, const LinkFlow& twin, Findings& findings);

  const RoadFit& fit_;
  const MeasuredDay& day_;
  bool trust_guess_;
  bool drivers_choose_ = false;
  DemandFit demand_;
  IdVector<LinkId, QuarterTimes> times_;
  std::vector<PathFlow> best_flows_;
  double best_error_ = kNever;
};

}  // namespace rollway
