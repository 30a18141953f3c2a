#pragma once

#include "core/readings/traffic_history.h"

namespace rollway {

// The mean of several quarters: of the counts plainly, and of the times weighted by vehicles.
// Times that have no count weigh as much as the mean count, or all alike if none has one.
class MeanTraffic {
 public:
  void Add(const QuarterTraffic& quarter);

  // NaN if no quarter had one.
  double vehicles() const;
  Seconds travel_time() const;

  QuarterTraffic mean() const {
    return {static_cast<float>(vehicles()), static_cast<float>(travel_time())};
  }

 private:
  int counts_ = 0;
  double vehicles_ = 0;
  double timed_vehicles_ = 0;
  Seconds vehicle_time_ = 0;
  int uncounted_times_ = 0;
  Seconds uncounted_time_ = 0;
  int times_ = 0;
  Seconds time_ = 0;
};

}  // namespace rollway
