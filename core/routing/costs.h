#pragma once

#include <vector>

#include "core/base/ids.h"
#include "core/base/units.h"
#include "core/network/supply_change.h"
#include "core/routing/time_profile.h"

namespace rollway {

// What BR drivers are told at one moment. Every value is finite; closures are kept apart.
struct CurrentTimes {
  IdVector<LinkId, float> link;         // Seconds; never below the free-flow time.
  IdVector<LinkId, float> origin_wait;  // Seconds to discharge those waiting to enter the link.

  bool operator==(const CurrentTimes&) const = default;
};

class Prediction;
class ZoneTimes;

// The costs that a search minimises. With nothing set, free-flow times, turn delays and mean waits
// for green.
struct Costs {
  // Time-dependent: the time spent in each queue beyond free flow. It holds the waits at signals.
  const TimeProfile* delays = nullptr;
  // With `delays`: corrects them for what their simulation did not know.
  const Prediction* prediction = nullptr;
  // With `delays`, for marginal times: the delay that one more vehicle causes to others.
  const TimeProfile* marginal_delays = nullptr;
  double marginal_weight = 1;
  // In place of `delays`: times that stay as they are now.
  const CurrentTimes* current = nullptr;
  // The A* heuristic, in place of free-flow times. Closer estimates make it faster; where they
  // are too high, it may miss the best path.
  ZoneTimes* guide = nullptr;

  // A path never takes a link or a turn that is closed at any moment from its arrival at free flow
  // to its predicted one. Delays may be the closure's own queue, so they never make it look open.
  const SupplyOverlay* incidents = nullptr;
  // Widens that span at both ends, by this share of the drive to the link.
  double closure_margin = 0;
  // Judge closures as they stand when the search starts, as drivers on the road see them.
  bool closures_as_now = false;
};

}  // namespace rollway
