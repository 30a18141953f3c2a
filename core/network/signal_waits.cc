#include "core/network/signal_waits.h"

#include <algorithm>

namespace rollway {

Seconds MeanWait(const Signal& signal) {
  Seconds red_from = signal.greens.back().start + signal.greens.back().duration - signal.cycle;
  double area = 0;
  for (const Signal::Green& green : signal.greens) {
    area += (green.start - red_from) * (green.start - red_from) / 2;
    red_from = green.start + green.duration;
  }
  return area / signal.cycle;
}

Seconds WaitAtEmptySignal(const Network& network, QueueId queue) {
  if (network.signals().empty() || queue.value() >= network.lane_group_count()) return 0;
  Seconds least = kNever;
  for (const TurnId id : network.TurnsFrom(network.queues()[queue].link)) {
    const Turn& turn = network.turns()[id];
    if (turn.queue != queue || !turn.signal.valid()) continue;
    least = std::min(least, turn.delay + MeanWait(network.signals()[turn.signal]));
  }
  return least < kNever ? least : 0;
}

}  // namespace rollway
