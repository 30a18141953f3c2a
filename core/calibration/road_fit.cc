#include "core/calibration/road_fit.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "core/base/statistics.h"
#include "core/calibration/interpolation.h"
#include "core/network/bottleneck_periods.h"
#include "core/network/spot_speeds.h"

namespace rollway {
namespace {

// The most that a link carries is the flow that one quarter in this many exceeds, so that a few
// wrong readings do not set it.
constexpr double kQuartersPerHighest = 400;
// So many timed links of a kind speak for the others of that kind.
constexpr size_t kMinSimilarLinks = 3;
// A signal's timing may be wrong, so its wait takes at most this share off a measured time.
constexpr double kMaxControlShare = 0.8;

VehiclesPerSecond HighestFlow(const RoadFit& fit, LinkId link) {
  std::vector<double> counts;
  if (const LinkReadings* readings = fit.readings[link]) {
    for (const DayTraffic& day : readings->days) {
      for (const QuarterTraffic& traffic : day) {
        if (traffic.counted()) counts.push_back(traffic.vehicles);
      }
    }
  }
  double highest = Quantile(std::move(counts), 1 - (1 / kQuartersPerHighest), 0);
  for (const MeasuredDay& day : fit.days) {
    for (const QuarterTraffic& traffic : day.traffic.links[link]) {
      highest = std::fmax(highest, traffic.vehicles);
    }
  }
  return highest / kQuarter;
}

// What has no other way on, or no other way in, also passes the uncounted link next to it.
void SpreadHighestFlows(RoadFit& fit, const Network& network) {
  const IdVector<LinkId, FittedLink> own = fit.links;
  for (const LinkId counted : own.ids()) {
    if (fit.readings[counted] == nullptr) continue;
    for (const auto side : {&LinkContext::before, &LinkContext::after}) {
      LinkId link = counted;
      for (size_t passed = 0; passed < own.size() && (fit.contexts[link].*side).size() == 1;
           ++passed) {
        link = (fit.contexts[link].*side).front();
        if (fit.readings[link] != nullptr ||
            network.links()[link].freeway != network.links()[counted].freeway) {
          break;
        }
        VehiclesPerSecond& highest = fit.links[link].highest_flow;
        highest = std::max(highest, own[counted].highest_flow);
      }
    }
  }
}

// A link that queues shows its capacity, so its speed may fall steeply. The speed of one that never
// does is trusted only as far as it leaves the network's capacity within reach.
void FitSpeed(RoadFit& fit, LinkId id, SpeedSource source) {
  FittedLink& fitted = fit.links[id];
  std::vector<TimeAtFlow> points;
  for (const MeasuredDay& day : fit.days) {
    for (const QuarterTraffic& traffic : day.traffic.links[id]) {
      if (!traffic.timed()) continue;
      const double vehicles = traffic.counted() ? traffic.vehicles : 0;
      points.push_back({vehicles / kQuarter, traffic.travel_time,
                        static_cast<double>(day.traffic.days) * std::sqrt(vehicles + 1),
                        MayQueue(fit, id, traffic)});
    }
  }
  Link& link = fit.spec.links[id];
  if (points.empty() || link.length <= 0) return;
  const LinkContext& context = fit.contexts[id];
  // The simulator adds its own delay with flow at a junction.
  for (const VehiclesPerSecond capacity :
       {std::max(link.capacity, fitted.highest_flow), fitted.highest_flow}) {
    fitted.running = *FitRunningTime(points, context.controlled ? 0 : capacity);
    MarkQueues(fit, id);
    const auto queues = [&](const MeasuredDay& day) {
      return std::ranges::count(day.queues[id], QueueCause::kOwnEnd) > 0;
    };
    if (std::ranges::none_of(fit.days, queues)) break;
  }
  fitted.speed_source = source;
  link.free_flow_time = fitted.running.light -
                        std::min(context.control_delay, kMaxControlShare * fitted.running.light);
}

// Links without times would otherwise look faster than those with, and draw their traffic.
void FollowSimilarLinks(RoadFit& fit, const Network& network) {
  for (const bool freeway : {false, true}) {
    std::vector<double> factors;
    std::vector<double> slowdowns;
    for (const LinkId id : fit.links.ids()) {
      const Link& link = fit.spec.links[id];
      const Seconds stated = network.links()[id].free_flow_time;
      if (link.freeway != freeway || stated <= 0) continue;
      if (fit.links[id].speed_source != SpeedSource::kMeasured) continue;
      factors.push_back(link.free_flow_time / stated);
      slowdowns.push_back(link.slowdown / link.free_flow_time);
    }
    if (factors.size() < kMinSimilarLinks) continue;
    const double factor = Median(std::move(factors));
    const double slowdown = Median(std::move(slowdowns));
    for (const LinkId id : fit.links.ids()) {
      Link& link = fit.spec.links[id];
      if (link.freeway != freeway || fit.links[id].speed_source != SpeedSource::kNetwork) continue;
      fit.links[id].speed_source = SpeedSource::kSimilarLinks;
      link.free_flow_time *= factor;
      if (freeway) link.slowdown = slowdown * link.free_flow_time;
    }
  }
}

void TakeRunningTimes(RoadFit& fit) {
  for (const LinkId id : fit.links.ids()) {
    const Link& link = fit.spec.links[id];
    if (!link.open) continue;
    fit.links[id].running = {link.free_flow_time + fit.contexts[id].control_delay,
                             link.slowdown / (link.capacity * link.capacity)};
  }
}

}  // namespace

RoadFit FitRoads(const Network& network, const TrafficHistory& history, const SortedDays& days) {
  const size_t links = network.links().size();
  RoadFit fit{.spec = network.spec(),
              .contexts = DescribeLinks(network),
              .readings = ReadingsByLink(history, links),
              .links = IdVector<LinkId, FittedLink>(links)};
  const std::vector<AverageDay> measured = AverageDays(history, days, links);
  std::vector<AverageDay> traffic = measured;
  for (AverageDay& day : traffic) {
    for (const LinkReadings& link : history.links) {
      if (!link.spot_speeds) continue;
      const Seconds at_junction =
          SpotSpeedTellsTime(network, link.link) ? fit.contexts[link.link].control_delay : NAN;
      for (QuarterTraffic& quarter : day.links[link.link]) {
        quarter.travel_time += static_cast<float>(at_junction);
      }
    }
  }
  const IdVector<LinkId, bool> interpolated = InterpolateAlongRoads(network, fit.contexts, traffic);
  for (size_t day = 0; day < measured.size(); ++day) {
    fit.days.push_back({measured[day], std::move(traffic[day])});
    fit.days.back().queues.resize(links);
  }
  for (const LinkId link : fit.links.ids()) fit.links[link].highest_flow = HighestFlow(fit, link);
  SpreadHighestFlows(fit, network);
  for (const LinkId link : fit.links.ids()) {
    FitSpeed(fit, link, interpolated[link] ? SpeedSource::kNeighbours : SpeedSource::kMeasured);
  }
  FitCapacities(fit);
  FollowSimilarLinks(fit, network);
  FitBottlenecks(fit);
  TakeRunningTimes(fit);
  return fit;
}

void KeepRoads(const Network& network, RoadFit& fit) {
  fit.spec = network.spec();
  TakeRunningTimes(fit);
  for (const LinkId id : fit.links.ids()) {
    const Bottleneck* bottleneck = FindBottleneck(fit.spec, id);
    const VehiclesPerSecond most =
        fit.contexts[id].green_share *
        (bottleneck != nullptr ? bottleneck->capacity : fit.spec.links[id].capacity);
    fit.links[id].highest_flow = std::min(fit.links[id].highest_flow, most);
    for (MeasuredDay& day : fit.days) {
      for (AverageDay* mean : {&day.counts, &day.traffic}) {
        for (QuarterTraffic& quarter : mean->links[id]) {
          quarter.vehicles = std::min(quarter.vehicles, static_cast<float>(most * kQuarter));
        }
      }
    }
  }
}

}  // namespace rollway
