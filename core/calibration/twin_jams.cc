#include "core/calibration/twin_jams.h"

#include <algorithm>

namespace rollway {
namespace {

// A link is jammed if vehicles lose this long on it beyond a second red light, or if they take
// twice its running time and fill this share of it.
constexpr Seconds kJamDelay = 45;
constexpr double kJamOccupancy = 0.6;
constexpr double kTooSlow = 1.15;
constexpr double kNearly = 0.95;

}  // namespace

std::vector<TwinJam> FindTwinJams(const RoadFit& fit, const MeasuredDay& day,
                                  const LinkFlows& flows) {
  std::vector<TwinJam> jams;
  for (size_t quarter = 0; quarter < std::min(kQuartersInDay, flows.intervals.size()); ++quarter) {
    const IdVector<LinkId, LinkFlow>& traffic = flows.intervals[quarter];
    const auto slow_by = [&](LinkId link) {
      return (traffic[link].travel_time / static_cast<float>(traffic[link].left)) -
             fit.links[link].running.At(traffic[link].left / kQuarter);
    };
    const auto full = [&](LinkId id) {
      const Link& link = fit.spec.links[id];
      if (traffic[id].left == 0) return traffic[id].queue > 0;
      return slow_by(id) > fit.links[id].running.light &&
             traffic[id].travel_time / kQuarter >
                 kJamOccupancy * fit.spec.jam_density * link.length * link.lanes;
    };
    const auto jammed = [&](LinkId link) {
      return full(link) || slow_by(link) > kJamDelay + (2 * fit.contexts[link].control_delay);
    };
    for (const LinkId link : traffic.ids()) {
      const LinkContext& context = fit.contexts[link];
      if (traffic[link].left == 0 || day.queues[link][quarter] != QueueCause::kNone) continue;
      if (!jammed(link)) continue;
      const auto holds_it_up = [&](LinkId next) {
        return jammed(next) || day.queues[next][quarter] != QueueCause::kNone;
      };
      if (std::ranges::any_of(context.after, holds_it_up)) continue;
      jams.push_back({link, quarter, static_cast<double>(traffic[link].left)});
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

}  // namespace rollway
