#include "core/tracking/usual_traffic.h"

#include <cmath>

namespace rollway {

LinkOutlook UsualLinkTraffic::Learned(LinkId link, Seconds time) const {
  return learned_ ? learned_->Usual(link, time) : LinkOutlook{NAN, NAN, NAN, NAN};
}

VehiclesPerSecond UsualLinkTraffic::Flow(LinkId link, Seconds time) const {
  if (const VehiclesPerSecond learned = Learned(link, time).flow; !std::isnan(learned)) {
    return learned;
  }
  return twin_ != nullptr ? twin_->Flow(link, time - TravelTime(link, time)) : 0;
}

// The twin's day is by the time of entering.
Seconds UsualLinkTraffic::TravelTime(LinkId link, Seconds time) const {
  if (const Seconds learned = Learned(link, time).travel_time; !std::isnan(learned)) return learned;
  const Link& road = network_.links()[link];
  if (twin_ == nullptr || !road.open) return road.free_flow_time;
  const auto entering_before = [&](Seconds taken) {
    return road.free_flow_time + twin_->Delay(network_.MainGroup(link), time - taken);
  };
  return entering_before(entering_before(road.free_flow_time));
}

}  // namespace rollway
