#include "core/horizon/spillback_limit.h"

#include <algorithm>
#include <vector>

#include "core/tracking/empty_road_times.h"

namespace rollway {
namespace {

constexpr LinkId kAnyLink(0);
constexpr double kClosedShare = 1e-6;  // An overlay takes a share of 0 for something else.

double Storage(const Network& network, LinkId link) {
  double storage = 0;
  for (const QueueId group : network.LaneGroups(link)) {
    if (!network.queues()[group].host.valid()) storage += network.queues()[group].storage;
  }
  return storage;
}

// At a lower speed, each place on the link is taken for as much longer.
VehiclesPerSecond Passes(const Network& network, const Baselines& baselines, LinkId link,
                         const SupplyOverlay::Period& period) {
  if (period.closed) return 0;
  VehiclesPerSecond discharge = 0;
  for (const QueueId group : network.LaneGroups(link)) {
    if (network.queues()[group].SharesCapacityWith().valid()) continue;
    discharge += baselines[group].discharge;
  }
  const Link& road = network.links()[link];
  const Seconds slower = road.free_flow_time * ((1 / period.pace) - 1);
  return std::min(period.capacity * discharge,
                  1 / ((1 / road.capacity) + (slower / Storage(network, link))));
}

}  // namespace

SpillbackLimit::SpillbackLimit(const Network& network, const SupplyOverlay& incidents,
                               const UsualFlow& usual_flow, Seconds start)
    : network_(network), incidents_(incidents) {
  if (incidents.links().empty()) return;
  const Baselines baselines = FindBaselines(network, incidents.signals(), start);
  std::vector<SupplyChange> shares;
  const auto add = [&](const auto& period, double share) {
    shares.push_back({.links = {kAnyLink},
                      .start = period.start,
                      .end = period.end,
                      .remaining_capacity = std::clamp(share, kClosedShare, 1.0)});
  };
  for (const LinkId link : incidents.links()) {
    for (const auto& closure : incidents.TurnClosuresInto(link)) add(closure, 0);
    for (const SupplyOverlay::Period& period : incidents.Periods(link)) {
      const VehiclesPerSecond flow = usual_flow(link, std::max(start, period.start));
      if (flow > 0) add(period, Passes(network, baselines, link, period) / flow);
    }
  }
  shares_ = SupplyOverlay(network, shares);
}

Seconds SpillbackLimit::Longest(LinkId link, VehiclesPerSecond usual_flow, Seconds time) const {
  if (usual_flow <= 0) return kNever;
  return shares_.Finishes(kAnyLink, time, Storage(network_, link) / usual_flow,
                          &SupplyOverlay::Period::capacity) -
         time;
}

}  // namespace rollway
