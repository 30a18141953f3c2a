#pragma once

#include "core/assignment/loader.h"
#include "core/base/ids.h"
#include "core/base/units.h"
#include "core/routing/time_profile.h"

namespace rollway {

// What the links carried in a simulation that had every departure from `start` to `end`.
struct SimulatedFlows {
  // One link over some time.
  struct Sum {
    Seconds covered = 0;  // How much of the time lies between `start` and `end`.
    double left = 0;
    Seconds travel_time = 0;  // Summed over those that left.
    double queue = 0;         // The mean.

    VehiclesPerSecond flow() const { return covered > 0 ? left / covered : 0; }
  };

  // An interval that lies partly in [from, to) counts in part.
  Sum Between(LinkId link, Seconds from, Seconds to) const;
  // Over the five minutes around `time`, which even out signal cycles and single vehicles.
  Sum Around(LinkId link, Seconds time) const {
    return Between(link, time - kReach, time + kReach);
  }

  static constexpr Seconds kReach = 2.5 * kMinute;

  LinkFlows flows;
  Seconds start = 0;
  Seconds end = 0;
};

// The twin's account of the time ahead.
struct TwinRun {
  TimeProfile delays;  // To the end of the prediction; the usual day's after the end of `carried`.
  SimulatedFlows carried;
};

}  // namespace rollway
