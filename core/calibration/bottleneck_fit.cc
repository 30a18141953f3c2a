#include <algorithm>
#include <cmath>

#include "core/base/statistics.h"
#include "core/calibration/road_fit.h"

namespace rollway {
namespace {

// On a single day, traffic has broken down once it takes this many times its time in light traffic
// and the longest that it runs without a queue.
constexpr double kBrokenDown = 1.25;
// Drops of up to a fifth have been reported; more than that is something else.
constexpr double kMaxDrop = 0.2;
// Periods give the mean discharge. The capacity is that of a good day, which this share of the
// queued quarters fall short of.
constexpr double kGoodDay = 0.8;
// What passes without a queue stays this far under the capacity.
constexpr double kFlowingHeadroom = 1.02;

// Flows of single days, in vehicles a second.
struct Breakdowns {
  std::vector<double> before;     // In the last quarter before a queue.
  std::vector<double> discharge;  // While it stands, and the next link is free.
};

Breakdowns FindBreakdowns(const RoadFit& fit, LinkId link) {
  Breakdowns found;
  const LinkReadings* own = fit.readings[link];
  if (own == nullptr) return found;
  LinkId next = fit.contexts[link].next;
  while (next.valid() && fit.links[next].speed_source == SpeedSource::kNeighbours) {
    next = fit.contexts[next].next;
  }
  const auto queued = [&](LinkId id, size_t day, size_t quarter) {
    if (!id.valid() || fit.readings[id] == nullptr) return false;
    const FittedLink& fitted = fit.links[id];
    return fit.readings[id]->days[day][quarter].travel_time >
           kBrokenDown * fitted.running.At(fitted.highest_flow);
  };
  for (size_t day = 0; day < own->days.size(); ++day) {
    const DayTraffic& traffic = own->days[day];
    for (size_t quarter = 2; quarter + 1 < kQuartersInDay; ++quarter) {
      if (!queued(link, day, quarter) || !queued(link, day, quarter + 1) ||
          queued(next, day, quarter) || !traffic[quarter].counted() ||
          !MayQueue(fit, link, traffic[quarter])) {
        continue;
      }
      if (queued(link, day, quarter - 1)) {
        found.discharge.push_back(traffic[quarter].vehicles / kQuarter);
      } else {
        found.before.push_back(std::fmax(traffic[quarter].vehicles, traffic[quarter - 1].vehicles) /
                               kQuarter);
      }
    }
  }
  return found;
}

}  // namespace

void FitBottlenecks(RoadFit& fit) {
  std::vector<Bottleneck>& all = fit.spec.bottlenecks.all;
  std::erase_if(all, [&](const Bottleneck& given) { return fit.links[given.link].has_times(); });
  for (Bottleneck& given : all) {
    const VehiclesPerSecond seen =
        fit.links[given.link].highest_flow / fit.contexts[given.link].green_share;
    given.capacity = std::min(std::max(given.capacity, seen), fit.spec.links[given.link].capacity);
  }
  for (const LinkId link : fit.links.ids()) {
    std::vector<double> queued_flows;
    double flowing = 0;      // The highest flow of a mean day outside the link's own queues,
    double after_queue = 0;  // and in the hour after one.
    bool queues = false;
    for (const MeasuredDay& day : fit.days) {
      for (const size_t quarter : kQuarters) {
        const double flow = day.traffic.links[link][quarter].vehicles / kQuarter;
        if (day.queues[link][quarter] == QueueCause::kOwnEnd) {
          queues = true;
          if (!std::isnan(flow)) queued_flows.push_back(flow);
          continue;
        }
        flowing = std::fmax(flowing, flow);
        for (int back = 1; back <= static_cast<int>(kQuartersInHour); ++back) {
          if (day.queues[link][QuarterAfter(quarter, -back)] != QueueCause::kOwnEnd) continue;
          after_queue = std::fmax(after_queue, flow);
        }
      }
    }
    if (!queues) continue;
    const double green = fit.contexts[link].green_share;
    const VehiclesPerSecond most = green * fit.spec.links[link].capacity;
    const Breakdowns breakdowns = FindBreakdowns(fit, link);
    const double measured_drop =
        1 - (Median(breakdowns.discharge, 1) / Median(breakdowns.before, 1));
    const bool enough = std::min(breakdowns.discharge.size(), breakdowns.before.size()) > 0;
    const double drop =
        enough ? std::floor(100 * std::clamp(measured_drop, 0.0, kMaxDrop)) / 100 : 0;
    // A link that is only ever slow within the queue of another has shown no limit of its own.
    const double discharge =
        std::max({kFlowingHeadroom * after_queue, Quantile(queued_flows, kGoodDay, most),
                  Quantile(breakdowns.discharge, kGoodDay, fit.links[link].highest_flow)});
    const double capacity =
        std::min(most, std::max(discharge / (1 - drop), kFlowingHeadroom * flowing));
    // The link's own capacity may leave less room for a drop.
    const double lost = std::clamp(1 - (discharge / capacity), 0.0, kMaxDrop);
    all.push_back({link, capacity / green, std::floor((100 * lost) + 1e-6) / 100});
  }
  std::ranges::sort(all, {}, &Bottleneck::link);
}

}  // namespace rollway
