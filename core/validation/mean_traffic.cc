#include "core/validation/mean_traffic.h"

namespace rollway {

void MeanTraffic::Add(const QuarterTraffic& quarter) {
  if (quarter.counted()) {
    ++counts_;
    vehicles_ += quarter.vehicles;
  }
  if (!quarter.timed()) return;
  ++times_;
  time_ += quarter.travel_time;
  if (quarter.counted()) {
    timed_vehicles_ += quarter.vehicles;
    vehicle_time_ += static_cast<double>(quarter.vehicles) * quarter.travel_time;
  } else {
    ++uncounted_times_;
    uncounted_time_ += quarter.travel_time;
  }
}

double MeanTraffic::vehicles() const {
  return counts_ > 0 ? vehicles_ / counts_ : QuarterTraffic::kUnknown;
}

Seconds MeanTraffic::travel_time() const {
  if (times_ == 0) return QuarterTraffic::kUnknown;
  const double usual = counts_ > 0 ? vehicles() : 0;
  const double weight = timed_vehicles_ + (usual * uncounted_times_);
  return weight > 0 ? (vehicle_time_ + (usual * uncounted_time_)) / weight : time_ / times_;
}

}  // namespace rollway
