#include "core/guidance/predicted_traffic.h"

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <vector>

namespace rollway {

std::optional<TimeRange> RangeOfLink(const Plan& plan, LinkId link, Seconds time,
                                     Seconds travel_time) {
  const TimeRanges& ranges = plan.ranges;
  const std::vector<float>& ahead = ranges.ahead;
  if (ahead.empty()) return std::nullopt;
  const Seconds at = std::clamp<Seconds>(time - plan.start, ahead.front(), ahead.back());
  const auto after = static_cast<size_t>(std::ranges::lower_bound(ahead, at) - ahead.begin());
  const size_t before = std::max<size_t>(after, 1) - 1;
  const double share = after > 0 ? (at - ahead[before]) / (ahead[after] - ahead[before]) : 0;
  const auto scaled = [&](const std::vector<float>& factors) {
    return travel_time * std::lerp<double>(factors[before], factors[after], share);
  };
  const TimeRanges::Factors& own = ranges.links[link];
  const TimeRanges::Factors& factors = own.low.empty() ? ranges.others : own;
  return TimeRange{scaled(factors.low), scaled(factors.high)};
}

std::optional<TimeRange> RangeOfPath(const Network& network, const Plan& plan,
                                     const Prediction& prediction, std::span<const LinkId> links,
                                     Seconds depart, Seconds travel_time) {
  if (plan.ranges.ahead.empty()) return std::nullopt;
  PathWidths widths;
  Seconds enters = depart;
  for (const LinkId link : links) {
    const Seconds time =
        network.links()[link].free_flow_time + prediction.Delay(network.MainGroup(link), enters);
    const TimeRange range = RangeOfLink(plan, link, enters, time).value_or(TimeRange{time, time});
    widths.Add(time - range.low, range.high - time);
    enters += time;
  }
  const auto& [below, above] = plan.ranges.paths;
  return TimeRange{std::max(0.0, travel_time - (widths.below() * widths.FactorOf(below))),
                   travel_time + (widths.above() * widths.FactorOf(above))};
}

LinkState PredictedState(const Network& network, const Guidance& guidance, const Plan& plan,
                         LinkId link, Seconds time) {
  const Link& road = network.links()[link];
  if (!road.open) return {.travel_time = static_cast<float>(road.free_flow_time)};
  const UsualDay* usual = guidance.usual_day.get();
  const Seconds delay =
      PredictionOf(network, plan, usual, guidance.overlay).Delay(network.MainGroup(link), time);
  LinkState state;
  if (const uint32_t interval = plan.IntervalAt(time); interval < plan.link_states.size()) {
    state = plan.link_states[interval][link];
  } else if (usual != nullptr && !plan.link_states.empty()) {
    const Seconds end = plan.IntervalStart(plan.link_states.size());
    const VehiclesPerSecond unusual =
        plan.link_states.back()[link].flow - usual->Flow(link, end - (plan.interval / 2));
    VehiclesPerSecond flow = usual->Flow(link, time) + (unusual * ShareLeftAfter(time - end));
    const SupplyOverlay::Period condition = guidance.overlay.At(link, time);
    if (condition.capacity < 1) flow = std::min(flow, condition.capacity * road.capacity);
    state.flow = condition.closed ? 0 : static_cast<float>(std::max(0.0, flow));
    state.queue = static_cast<float>(state.flow * delay);
  }
  state.travel_time = static_cast<float>(road.free_flow_time + delay);
  return state;
}

}  // namespace rollway
