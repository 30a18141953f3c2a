#include <algorithm>

#include "core/calibration/road_fit.h"

namespace rollway {
namespace {

// A queue needs a flow of this share of the link's highest, and of so much in each lane.
constexpr double kMinQueuedShare = 0.25;
constexpr VehiclesPerSecond kMinQueuedFlow = PerHour(175);

// A queue makes a link take so many times its running time at its worst, and so much longer. It
// lasts while a quarter of each is left.
struct QueueThreshold {
  double excess = 0;
  Seconds delay = 0;
};
constexpr QueueThreshold kByTravelTime{0.1, 5};
// A speed at one spot is noisier, and a junction has delays of its own.
constexpr QueueThreshold kBySpotSpeed{0.2, 5};
constexpr QueueThreshold kAtJunction{0.5, 30};

}  // namespace

bool MayQueue(const RoadFit& fit, LinkId link, const QuarterTraffic& traffic) {
  const VehiclesPerSecond least =
      std::max(kMinQueuedFlow * fit.spec.links[link].lanes * fit.contexts[link].green_share,
               kMinQueuedShare * fit.links[link].highest_flow);
  return !traffic.counted() || traffic.vehicles / kQuarter >= least;
}

void MarkQueues(RoadFit& fit, LinkId link) {
  const bool spot = fit.readings[link] != nullptr && fit.readings[link]->spot_speeds;
  const QueueThreshold threshold = fit.contexts[link].controlled ? kAtJunction
                                   : spot                        ? kBySpotSpeed
                                                                 : kByTravelTime;
  for (MeasuredDay& day : fit.days) {
    const auto slow = [&](size_t quarter, double share) {
      const QuarterTraffic& traffic = day.traffic.links[link][quarter];
      const Seconds running =
          fit.links[link].running.At(traffic.counted() ? traffic.vehicles / kQuarter : 0);
      return MayQueue(fit, link, traffic) &&
             traffic.travel_time - running >
                 share * std::max(threshold.delay, threshold.excess * running);
    };
    ByQuarter<QueueCause>& queues = day.queues[link];
    queues.fill(QueueCause::kNone);
    for (const size_t worst : kQuarters) {
      if (!slow(worst, 1)) continue;
      queues[worst] = QueueCause::kOwnEnd;
      for (const int step : {-1, 1}) {
        for (size_t quarter = QuarterAfter(worst, step);
             queues[quarter] == QueueCause::kNone && slow(quarter, 0.25);
             quarter = QuarterAfter(quarter, step)) {
          queues[quarter] = QueueCause::kOwnEnd;
        }
      }
    }
  }
}

}  // namespace rollway
