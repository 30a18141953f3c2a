#pragma once

#include <algorithm>
#include <cmath>
#include <span>

#include "core/base/ids.h"
#include "core/base/units.h"
#include "core/network/network.h"
#include "core/network/supply_change.h"
#include "core/routing/costs.h"
#include "core/routing/measured_incident.h"
#include "core/routing/time_profile.h"
#include "core/routing/usual_day.h"

namespace rollway {

// Arrival times are forecasts, so a link must be open this share of the drive before and after.
inline constexpr double kClosureMargin = 0.1;

// Past a learned prediction's end, its difference from the usual day falls to 1/e in this time. It
// is a round figure, and matters only from more than an hour ahead.
inline constexpr Seconds kFadeTime = kHour;
inline double ShareLeftAfter(Seconds time) { return std::exp(-std::max(0.0, time) / kFadeTime); }

// Each queue's delay at any moment: a stage's simulated delays, amended by the usual day and the
// known incidents. Joining a queue later never leaves it earlier.
class Prediction {
 public:
  // `simulated` holds every departure before `end`. It and `usual` may be null. The arguments must
  // outlive the prediction. With `fades`, the delays at `end` fade into the usual day's; otherwise
  // the queues of that moment only drain. `measured` replace the speeds of the incidents.
  Prediction(const Network& network, const TimeProfile* simulated, Seconds end,
             const UsualDay* usual, const SupplyOverlay& incidents, bool fades = false,
             std::span<const MeasuredIncident> measured = {});

  // The costs on which answers are given. They point to this prediction.
  Costs costs() const {
    return {.delays = simulated_,
            .prediction = this,
            .incidents = incidents_,
            .closure_margin = kClosureMargin};
  }

  // Whether any delay at `time` may differ from the simulated one.
  bool Amends(Seconds time) const { return time > end_ || incidents_->any_slowdown(); }
  Seconds Delay(QueueId queue, Seconds time) const;

 private:
  Seconds WithoutIncidents(QueueId queue, Seconds time) const;
  Seconds Slowdown(LinkId link, Seconds time) const;
  Seconds Usual(QueueId queue, Seconds time) const;
  Seconds Faded(QueueId queue, Seconds time) const;
  Seconds BehindCapacityCuts(QueueId group, Seconds time) const;

  const Network* network_;
  const TimeProfile* simulated_;
  Seconds end_;
  const UsualDay* usual_;
  const SupplyOverlay* incidents_;
  bool fades_;
  std::span<const MeasuredIncident> measured_;
};

}  // namespace rollway
