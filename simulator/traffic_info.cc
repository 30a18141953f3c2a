#include "simulator/traffic_info.h"

#include <limits>
#include <utility>

namespace rollway::sim {

TrafficInfo::TrafficInfo(const Router& router) : hierarchy_(router.hierarchy()) {
  times.link.resize(router.network().links().size());
  times.origin_wait.resize(router.network().links().size());
}

void TrafficInfo::Publish(const SupplyOverlay& incidents, Seconds now) {
  ++version_;
  published_at_ = now;
  costs_ = {.current = &times, .incidents = &incidents, .closures_as_now = true};
  open_times_ = times.link;
  for (const LinkId link : incidents.links()) {
    if (incidents.Closed(link, now)) open_times_[link] = std::numeric_limits<float>::infinity();
  }
  customised_ = false;
}

const Hierarchy::Metric& TrafficInfo::Metric() {
  const std::scoped_lock lock(mutex_);
  if (!std::exchange(customised_, true)) hierarchy_.Customise(open_times_, metric_);
  return metric_;
}

}  // namespace rollway::sim
