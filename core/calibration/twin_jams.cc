#include "core/calibration/twin_jams.h"

#include <algorithm>
#include <set>

#include "core/base/statistics.h"

namespace rollway {
namespace {

// A link is jammed if so many vehicles queue on it, and each loses this long beyond a second red
// light. Where it is too short to hold them for so long, it is enough that it is full.
constexpr double kJamVehicles = 5;
constexpr Seconds kJamDelay = 45;
// A link is full if vehicles take twice its running time and fill this share of it.
constexpr double kFullOccupancy = 0.6;
constexpr double kTooSlow = 1.15;
constexpr double kNearly = 0.95;

// The twin's traffic in one quarter.
class QuarterQueues {
 public:
  QuarterQueues(const RoadFit& fit, const IdVector<LinkId, LinkFlow>& traffic)
      : fit_(fit), traffic_(traffic) {}

  bool Jammed(LinkId link) const {
    const double queued = std::max<double>(Delay(link) * traffic_[link].left / kQuarter,
                                           traffic_[link].left == 0 ? traffic_[link].queue : 0);
    const Seconds red = 2 * fit_.contexts[link].control_delay;
    return queued >= kJamVehicles && Delay(link) > red + (Full(link) ? 0 : kJamDelay);
  }

  // Follows a queue to its front. Where it runs in a ring, that is where it closes.
  LinkId FrontOf(LinkId link) const {
    std::set<LinkId> passed;
    while (passed.insert(link).second) {
      std::vector<LinkId> ahead = fit_.contexts[link].after;
      std::erase_if(ahead, [&](LinkId next) { return !Full(next) && !Jammed(next); });
      if (ahead.empty()) break;
      link = std::ranges::max(ahead, {}, [&](LinkId next) { return Occupancy(next); });
    }
    return link;
  }

 private:
  Seconds Delay(LinkId link) const {
    const LinkFlow& flow = traffic_[link];
    if (flow.left == 0) return flow.queue > 0 ? kQuarter : 0;
    return (flow.travel_time / static_cast<float>(flow.left)) -
           fit_.links[link].running.At(flow.left / kQuarter);
  }

  // The shortest link still holds a vehicle in each lane.
  double Occupancy(LinkId id) const {
    const Link& link = fit_.spec.links[id];
    const double vehicles =
        traffic_[id].left > 0 ? traffic_[id].travel_time / kQuarter : traffic_[id].queue;
    return vehicles / (link.lanes * std::max(1.0, fit_.spec.jam_density * link.length));
  }

  bool Full(LinkId link) const {
    return Delay(link) > fit_.spec.links[link].free_flow_time && Occupancy(link) > kFullOccupancy;
  }

  const RoadFit& fit_;
  const IdVector<LinkId, LinkFlow>& traffic_;
};

}  // namespace

std::vector<TwinJam> FindTwinJams(const RoadFit& fit, const MeasuredDay& day,
                                  const LinkFlows& flows) {
  std::vector<TwinJam> jams;

  for (size_t quarter = 0; quarter < std::min(kQuartersInDay, flows.intervals.size()); ++quarter) {
    const IdVector<LinkId, LinkFlow>& traffic = flows.intervals[quarter];
    const QuarterQueues queues(fit, traffic);
    const auto measured = [&](LinkId link) {
      return day.queues[link][quarter] != QueueCause::kNone;
    };
    std::set<LinkId> fronts;
    for (const LinkId link : traffic.ids()) {
      if (!measured(link) && queues.Jammed(link)) fronts.insert(queues.FrontOf(link));
    }
    for (const LinkId front : fronts) {
      if (measured(front) || std::ranges::any_of(fit.contexts[front].after, measured)) continue;
      jams.push_back({front, quarter, static_cast<double>(traffic[front].left)});
    }
  }
  return jams;
}

std::vector<LinkId> FindBlockingLinks(const RoadFit& fit, const MeasuredDay& day,
                                      const LinkFlows& flows) {
  std::vector<LinkId> blocking;
  for (size_t quarter = 0; quarter < std::min(kQuartersInDay, flows.intervals.size()); ++quarter) {
    const IdVector<LinkId, LinkFlow>& traffic = flows.intervals[quarter];
    const auto too_slow = [&](LinkId link) {
      return traffic[link].travel_time >
             kTooSlow * traffic[link].left * day.traffic.links[link][quarter].travel_time;
    };
    for (const LinkId id : traffic.ids()) {
      const Link& link = fit.spec.links[id];
      if (traffic[id].left == 0 || fit.links[id].spills_back ||
          std::ranges::none_of(fit.contexts[id].before, too_slow)) {
        continue;
      }
      const Seconds when_full = FullLinkTime(fit.spec, link, traffic[id].left / kQuarter);
      const bool full = traffic[id].travel_time > kNearly * traffic[id].left * when_full;
      if (traffic[id].entered > kNearly * link.capacity * kQuarter || (full && !too_slow(id))) {
        blocking.push_back(id);
      }
    }
  }
  return blocking;
}

std::vector<LinkId> FindExplainedQueues(const RoadFit& fit, const MeasuredDay& day,
                                        const LinkFlows& flows) {
  std::vector<LinkId> explained;
  for (const LinkId link : fit.links.ids()) {
    Average share;
    for (size_t quarter = 0; quarter < std::min(kQuartersInDay, flows.intervals.size());
         ++quarter) {
      const LinkFlow& twin = flows.intervals[quarter][link];
      if (day.queues[link][quarter] != QueueCause::kOwnEnd || twin.left == 0) continue;
      const Seconds running = fit.links[link].running.At(twin.left / kQuarter);
      const Seconds delay = day.traffic.links[link][quarter].travel_time - running;
      if (delay > 0)
        share.Add(((twin.travel_time / static_cast<float>(twin.left)) - running) / delay, delay);
    }
    if (share.Or(0) >= 0.5) explained.push_back(link);
  }
  return explained;
}

}  // namespace rollway
