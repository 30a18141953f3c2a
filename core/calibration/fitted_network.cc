#include "core/calibration/fitted_network.h"

#include <algorithm>
#include <cmath>

#include "core/formats/network_file.h"

namespace rollway {
namespace {

constexpr double kWideningStep = 1.08;
constexpr double kExitWideningStep = 1.03;
// Beyond this many times the network's capacity and the highest flow, the cause lies elsewhere.
constexpr double kMaxWidening = 1.4;

Seconds RoundedTime(Metres length, Seconds time) {
  const double kph = std::max(0.1, std::round(10 * length / time / kKilometrePerHour) / 10);
  return length / (kph * kKilometrePerHour);
}

}  // namespace

void RoundForFiles(RoadFit& fit, const Network& given) {
  for (const LinkId id : fit.spec.links.ids()) {
    Link& link = fit.spec.links[id];
    const Link& before = given.links()[id];
    if (link.capacity != before.capacity) {
      link.capacity = link.lanes * PerHour(std::ceil((link.capacity * kHour / link.lanes) - 1e-6));
    }
    if (link.free_flow_time == before.free_flow_time || link.length <= 0) continue;
    const Seconds at_capacity = RoundedTime(link.length, link.free_flow_time + link.slowdown);
    link.free_flow_time = RoundedTime(link.length, link.free_flow_time);
    link.slowdown = at_capacity - link.free_flow_time;
  }
  for (Bottleneck& bottleneck : fit.spec.bottlenecks.all) {
    bottleneck.capacity = std::min(PerHour(std::ceil((bottleneck.capacity * kHour) - 1e-6)),
                                   fit.spec.links[bottleneck.link].capacity);
  }
}

bool WidenLink(RoadFit& fit, const Network& given, LinkId id) {
  Link& link = fit.spec.links[id];
  const VehiclesPerSecond seen = fit.links[id].highest_flow / fit.contexts[id].green_share;
  if (link.capacity * kWideningStep > kMaxWidening * std::max(given.links()[id].capacity, seen)) {
    return false;
  }
  link.capacity *= kWideningStep;
  link.slowdown *= kWideningStep * kWideningStep;
  return true;
}

bool WidenExit(RoadFit& fit, const Network& given, LinkId id) {
  std::vector<Bottleneck>& all = fit.spec.bottlenecks.all;
  const auto bottleneck = std::ranges::find(all, id, &Bottleneck::link);
  if (bottleneck == all.end()) return WidenLink(fit, given, id);
  const VehiclesPerSecond wanted = kExitWideningStep * bottleneck->capacity;
  if (wanted > fit.spec.links[id].capacity && !WidenLink(fit, given, id)) return false;
  bottleneck->capacity = wanted;
  return true;
}

}  // namespace rollway
