#include "core/network/signal_waits.h"

#include <algorithm>
#include <utility>

namespace rollway {
namespace {

template <class WaitOf>
Seconds QuickestAtSignal(const Network& network, QueueId queue, const WaitOf& wait_of) {
  if (network.signals().empty() || queue.value() >= network.lane_group_count()) return 0;
  Seconds least = kNever;
  for (const TurnId id : network.TurnsFrom(network.queues()[queue].link)) {
    const Turn& turn = network.turns()[id];
    if (turn.queue != queue || !turn.signal.valid()) continue;
    least = std::min(least, turn.delay + wait_of(turn));
  }
  return least < kNever ? least : 0;
}

}  // namespace

Seconds MeanWait(const Signal& signal) {
  if (signal.greens.empty()) return kNever;
  Seconds red_from = signal.greens.back().start + signal.greens.back().duration - signal.cycle;
  double area = 0;
  for (const Signal::Green& green : signal.greens) {
    area += (green.start - red_from) * (green.start - red_from) / 2;
    red_from = green.start + green.duration;
  }
  return area / signal.cycle;
}

double GreatestGreenShare(const Network& network, const Turn& turn) {
  if (!turn.signal.valid()) return 1;
  double share = 0;
  for (const Signal* signal : network.signal_system().Timings(network.GroupOf(turn.signal))) {
    if (!signal->greens.empty()) share = std::max(share, signal->GreenShare());
  }
  return share;
}

Seconds WaitOrTurnOnRed(const Network& network, const Turn& turn, Seconds wait) {
  if (!turn.on_red) return wait;
  return std::min(wait, network.GapOf(TurnId(&turn - network.turns().data())).stop_loss);
}

Seconds LeastWait(const Network& network, const Turn& turn) {
  if (!turn.signal.valid()) return 0;
  return WaitOrTurnOnRed(network, turn,
                         network.signal_system().LeastWait(network.GroupOf(turn.signal)));
}

Seconds WaitAtEmptySignal(const Network& network, QueueId queue) {
  return QuickestAtSignal(network, queue,
                          [&](const Turn& turn) { return LeastWait(network, turn); });
}

Seconds WaitAtEmptySignal(const Network& network, QueueId queue, const SignalOverlay& signals,
                          Seconds time, Seconds* until) {
  if (until != nullptr) *until = kNever;
  ControllerId controller;
  const SignalPlan* plan = nullptr;
  return QuickestAtSignal(network, queue, [&](const Turn& turn) {
    const SignalGroup group = network.GroupOf(turn.signal);
    if (std::exchange(controller, group.controller) != group.controller) {
      plan = &signals.PlanAt(network, controller, time);
      if (until != nullptr)
        *until = std::min(*until, signals.PlanLastsUntil(network, controller, time));
    }
    return WaitOrTurnOnRed(network, turn, plan->waits[group.index]);
  });
}

}  // namespace rollway
