#include "core/routing/prediction.h"

#include <algorithm>
#include <cmath>

#include "core/network/bottleneck_periods.h"
#include "core/network/signal_waits.h"

namespace rollway {
namespace {

constinit const TimeProfile kNoDelays;
// Bounds the work for a departure that is far ahead.
constexpr Seconds kMaxQueueAge = 2 * kDay;

// What a bottleneck passes, before an incident takes its share. Its periods are left out, as
// gateways do not have them. A usual flow above its capacity shows that one lets that flow pass.
VehiclesPerSecond Discharge(const Bottleneck& bottleneck, const SupplyOverlay::Period& period,
                            VehiclesPerSecond usual_flow, bool queued) {
  if (period.capacity < 1) return bottleneck.capacity;
  if (usual_flow > bottleneck.capacity) return usual_flow;
  return bottleneck.capacity * (queued ? 1 - bottleneck.drop : 1);
}

}  // namespace

Prediction::Prediction(const Network& network, const TimeProfile* simulated, Seconds end,
                       const UsualDay* usual, const SupplyOverlay& incidents, bool fades,
                       std::span<const MeasuredIncident> measured)
    : network_(&network),
      simulated_(simulated != nullptr ? simulated : &kNoDelays),
      end_(end),
      usual_(usual),
      incidents_(&incidents),
      fades_(fades),
      measured_(measured) {}

Seconds Prediction::Delay(QueueId queue, Seconds time) const {
  const Seconds delay = WithoutIncidents(queue, time);
  if (queue.value() >= network_->lane_group_count()) return delay;
  const LinkId link = network_->queues()[queue].link;
  if (!incidents_->Touches(link)) return delay;
  return std::max({delay, Slowdown(link, time), BehindCapacityCuts(queue, time)});
}

// What a lower speed adds. Whoever is still on the link when a measured one ends drives on freely.
Seconds Prediction::Slowdown(LinkId link, Seconds time) const {
  const Seconds free_flow = network_->links()[link].free_flow_time;
  const SupplyOverlay::Period period = incidents_->At(link, time);
  if (const auto* effect = FindMeasured(measured_, link, period)) {
    return (1 - effect->pace) * std::min(free_flow / effect->pace, period.end - time);
  }
  return incidents_->ReachesEnd(link, time, free_flow) - (time + free_flow);
}

// Past the stage's end the simulation lacks the later departures, so its delays are a lower bound.
// Past the simulation's end, nobody overtakes its last vehicle.
Seconds Prediction::WithoutIncidents(QueueId queue, Seconds time) const {
  const Seconds simulated = simulated_->At(queue, time);
  if (time <= end_) return simulated;
  if (fades_) return Faded(queue, time);
  const Seconds beyond = time - std::max(end_, simulated_->TimeOf(simulated_->knots()));
  return std::max(simulated - std::max(0.0, beyond), Usual(queue, time));
}

// A signal holds vehicles up even at an hour when the usual day has none.
Seconds Prediction::Usual(QueueId queue, Seconds time) const {
  const Seconds delay = usual_ != nullptr ? usual_->Delay(queue, time) : 0;
  return delay > 0 ? delay : WaitAtEmptySignal(*network_, queue, incidents_->signals(), time);
}

// The difference fades with the usual moment of leaving, and never faster than time passes, so that
// nobody overtakes.
Seconds Prediction::Faded(QueueId queue, Seconds time) const {
  const Seconds at_end = Usual(queue, end_);
  const Seconds at_time = Usual(queue, time);
  const Seconds unusual = simulated_->At(queue, end_) - at_end;
  const Seconds later = (time + at_time) - (end_ + at_end);
  return std::max(0.0, at_time + (unusual * std::exp(-later / std::max(kFadeTime, unusual))));
}

// A deterministic queue of the link's usual flow, from the stage's end or the first cut after it.
Seconds Prediction::BehindCapacityCuts(QueueId group, Seconds time) const {
  const LinkId link = network_->queues()[group].link;
  if (time <= end_ || usual_ == nullptr) return 0;
  const auto unused = [&](const auto& day) { return day->flows[link].empty(); };
  if (std::ranges::all_of(usual_->traffic, unused)) return 0;
  const auto periods = incidents_->Periods(link);
  const auto cut = std::ranges::find_if(periods, [&](const SupplyOverlay::Period& period) {
    return period.capacity < 1 && period.end > end_;
  });
  if (cut == periods.end()) return 0;
  const Seconds free_flow = network_->links()[link].free_flow_time;
  Seconds enters = std::max({end_, cut->start - free_flow, time - kMaxQueueAge});
  if (time <= enters) return 0;
  Seconds leaves = enters + free_flow + WithoutIncidents(group, enters);
  const Bottleneck* bottleneck = FindBottleneck(network_->spec(), link);
  while (enters < time) {
    if (enters >= periods.back().end && leaves <= enters + free_flow) return 0;
    constexpr Seconds kStep = UsualTraffic::kFlowInterval;
    const Seconds next = std::min(time, (std::floor(enters / kStep) + 1) * kStep);
    const double flow = incidents_->Closed(link, enters) ? 0 : usual_->Flow(link, enters);
    const VehiclesPerSecond capacity = bottleneck == nullptr
                                           ? network_->links()[link].capacity
                                           : Discharge(*bottleneck, incidents_->At(link, leaves),
                                                       flow, leaves > enters + free_flow);
    const Seconds discharge = flow * (next - enters) / capacity;
    leaves = std::max(next + free_flow, incidents_->Finishes(link, leaves, discharge,
                                                             &SupplyOverlay::Period::capacity));
    enters = next;
  }
  return leaves - (time + free_flow);
}

}  // namespace rollway
