#include "core/tracking/empty_road_times.h"

#include <algorithm>

#include "core/network/bottleneck_periods.h"
#include "core/network/slowdown.h"

namespace rollway {
namespace {

struct Light {
  double green_share = 1;
  Seconds red = 0;  // In one cycle.
  Seconds mean_wait = 0;
};

Light LightOf(const Network& network, const Turn& turn, const SignalOverlay& signals,
              Seconds time) {
  if (!turn.signal.valid()) return {};
  const auto [controller, index] = network.GroupOf(turn.signal);
  const SignalPlan& plan = signals.PlanAt(network, controller, time);
  const Signal& signal = plan.signals[index];
  const double share = signal.greens.empty() ? 0 : signal.GreenShare();
  return {share, signal.cycle * (1 - share), plan.waits[index]};
}

}  // namespace

// A group goes by its quickest turn, since the shares of its turns are not known.
Baselines FindBaselines(const Network& network, const SignalOverlay& signals, Seconds time) {
  Baselines baselines(network.lane_group_count());
  for (const QueueId group : baselines.ids()) {
    const Queue& queue = network.queues()[group];
    const Seconds free_flow = network.links()[queue.link].free_flow_time;
    Baseline best{free_flow, kNever, free_flow, queue.capacity};
    for (const TurnId id : network.TurnsFrom(queue.link)) {
      const Turn& turn = network.turns()[id];
      if (turn.queue != group) continue;
      const auto [green, red, wait] = LightOf(network, turn, signals, time);
      if (green == 0) continue;
      const Seconds running = free_flow + turn.delay;
      best.longest = std::max(best.longest, running + red);
      best.signalled |= red > 0;
      if (const Seconds usual = running + wait; usual < best.usual) {
        best = {running, usual, best.longest, queue.capacity * green, best.signalled};
      }
    }
    best.usual = std::min(best.usual, best.longest);
    if (const Bottleneck* bottleneck = FindBottleneck(network.spec(), queue.link)) {
      best.discharge *= bottleneck->capacity / network.links()[queue.link].capacity;
    }
    baselines[group] = best;
  }
  return baselines;
}

Baselines AtFlows(const Network& network, Baselines baselines,
                  const std::function<VehiclesPerSecond(QueueId)>& flow_of) {
  for (const LinkId id : network.links().ids()) {
    const Link& link = network.links()[id];
    if (!link.open || link.slowdown == 0) continue;
    VehiclesPerSecond flow = 0;
    for (const QueueId group : network.LaneGroups(id)) flow += flow_of(group);
    for (const QueueId group : network.LaneGroups(id)) {
      Baseline& baseline = baselines[group];
      baseline.slowdown = SlowdownAt(link.slowdown, flow / link.capacity);
      baseline.running += baseline.slowdown;
      baseline.usual += baseline.slowdown;
      baseline.longest += baseline.slowdown;
    }
  }
  return baselines;
}

}  // namespace rollway
