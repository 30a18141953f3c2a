#include <algorithm>
#include <cmath>

#include "core/base/statistics.h"
#include "core/calibration/road_fit.h"

namespace rollway {
namespace {

// A link that was never seen to break down carries this much more than it was seen to.
constexpr double kHeadroom = 1.05;
// One that was seen to carry up to this many times its stated capacity bears that out.
constexpr double kBearsOutCapacity = 1.02;
// A dense queue raises the capacity to at most this many times the highest flow.
constexpr double kMaxCapacityOverFlow = 2;
// A link counts as full while it takes this share of what a full one does.
constexpr double kFullShare = 0.87;
// A queue spills back if the next link is full during this share of its delay.
constexpr double kSpillbackShare = 0.85;
// A link can be what holds a queue before it if it takes this share of that queue's traffic.
constexpr double kMainStreamShare = 0.9;

class CapacityFitter {
 public:
  explicit CapacityFitter(RoadFit& fit) : fit_(fit), for_queue_(fit.links.size()) {}

  void Fit() {
    for (const LinkId link : fit_.links.ids()) for_queue_[link] = CapacityForQueue(link, 0.9);
    for (const LinkId link : fit_.links.ids()) MarkSpillback(link);
    for (const LinkId link : fit_.links.ids()) {
      if (fit_.spec.links[link].open) SetCapacity(link);
    }
  }

 private:
  double Storage(LinkId id) const {
    const Link& link = fit_.spec.links[id];
    return fit_.spec.jam_density * link.length * link.lanes;
  }

  Seconds TimeAtCapacity(LinkId link, VehiclesPerSecond capacity) const {
    const RunningTime& running = fit_.links[link].running;
    return std::min(running.At(capacity), running.light * (1 + RunningTime::kMaxSlowdown));
  }

  // The least capacity with which the link holds its queues in `share` of their quarters; 0 if it
  // has none.
  VehiclesPerSecond CapacityForQueue(LinkId link, double share) const {
    const VehiclesPerSecond highest = fit_.links[link].highest_flow;
    std::vector<double> needed;
    for (const MeasuredDay& day : fit_.days) {
      for (const size_t quarter : kQuarters) {
        const QuarterTraffic& traffic = day.traffic.links[link][quarter];
        if (day.queues[link][quarter] == QueueCause::kNone || !traffic.counted()) continue;
        const Seconds headway =
            (kQuarter / traffic.vehicles) -
            ((traffic.travel_time - TimeAtCapacity(link, highest)) / Storage(link));
        needed.push_back(1 / std::max(headway, 1 / (kMaxCapacityOverFlow * highest)));
      }
    }
    return Quantile(std::move(needed), share, 0);
  }

  bool IsFull(const MeasuredDay& day, LinkId link, size_t quarter) const {
    const QuarterTraffic& traffic = day.traffic.links[link][quarter];
    if (day.queues[link][quarter] == QueueCause::kNone || fit_.contexts[link].controlled)
      return false;
    Link full = fit_.spec.links[link];
    full.capacity = std::max(for_queue_[link], fit_.links[link].highest_flow);
    full.slowdown = TimeAtCapacity(link, full.capacity) - full.free_flow_time;
    return traffic.travel_time >=
           kFullShare * FullLinkTime(fit_.spec, full, traffic.vehicles / kQuarter);
  }

  // On the mean of unlike days, the next link is seldom full throughout, and then the link keeps
  // queues of its own.
  void MarkSpillback(LinkId link) {
    const LinkId next = fit_.contexts[link].next;
    if (!next.valid() || fit_.contexts[link].controlled) return;
    Average full;
    for (const MeasuredDay& day : fit_.days) {
      for (const size_t quarter : kQuarters) {
        if (day.queues[link][quarter] == QueueCause::kNone) continue;
        full.Add(IsFull(day, next, quarter) ? 1 : 0,
                 day.traffic.links[link][quarter].travel_time - fit_.links[link].running.light);
      }
    }
    if (full.Or(0) < kSpillbackShare) return;
    fit_.links[next].spills_back = true;
    for (MeasuredDay& day : fit_.days) {
      std::ranges::replace(day.queues[link], QueueCause::kOwnEnd, QueueCause::kSpillback);
    }
  }

  // Whether the link flows freely, and carries about its highest flow, while a queue stands before
  // it. It is then what holds that queue.
  bool FollowsActiveBottleneck(LinkId link) const {
    const LinkId previous = fit_.contexts[link].previous;
    if (!previous.valid() || fit_.contexts[previous].controlled || fit_.contexts[link].controlled)
      return false;
    std::vector<double> discharges;
    for (const MeasuredDay& day : fit_.days) {
      for (const size_t quarter : kQuarters) {
        const QuarterTraffic& own = day.counts.links[link][quarter];
        if (own.counted() && own.timed() && day.queues[link][quarter] == QueueCause::kNone &&
            own.vehicles >= kMainStreamShare * day.traffic.links[previous][quarter].vehicles &&
            day.traffic.links[previous][quarter].travel_time >
                1.5 * fit_.links[previous].running.light) {
          discharges.push_back(own.vehicles / kQuarter);
        }
      }
    }
    return Median(std::move(discharges), 0) >= 0.85 * fit_.links[link].highest_flow &&
           fit_.links[link].highest_flow > 0;
  }

  void SetCapacity(LinkId id) {
    Link& link = fit_.spec.links[id];
    const FittedLink& fitted = fit_.links[id];
    const VehiclesPerSecond seen = fitted.highest_flow / fit_.contexts[id].green_share;
    const bool timed = fitted.speed_source != SpeedSource::kNetwork;
    const VehiclesPerSecond for_worst_queue = kHeadroom * CapacityForQueue(id, 1);
    if (fitted.spills_back) {
      link.capacity = std::max(for_queue_[id], 1.01 * seen);
    } else if (FollowsActiveBottleneck(id)) {
      link.capacity = std::max(1.01 * seen, for_worst_queue);
    } else {
      if (timed && fitted.running.slope > 0) {
        link.capacity = std::min(
            link.capacity,
            std::sqrt(RunningTime::kMaxSlowdown * fitted.running.light / fitted.running.slope));
      }
      link.capacity = std::max({link.capacity,
                                (seen > kBearsOutCapacity * link.capacity ? kHeadroom : 1) * seen,
                                for_worst_queue});
    }
    if (timed) link.slowdown = fitted.running.slope * link.capacity * link.capacity;
  }

  RoadFit& fit_;
  IdVector<LinkId, VehiclesPerSecond> for_queue_;
};

}  // namespace

void FitCapacities(RoadFit& fit) { CapacityFitter(fit).Fit(); }

}  // namespace rollway
