#include "core/tracking/empty_road_times.h"

#include <algorithm>

namespace rollway {

// A group goes by its quickest turn, since the shares of its turns are not known.
Baselines FindBaselines(const Network& network) {
  Baselines baselines(network.lane_group_count());
  for (const QueueId group : baselines.ids()) {
    const Queue& queue = network.queues()[group];
    const Seconds free_flow = network.links()[queue.link].free_flow_time;
    Baseline best{free_flow, kNever, free_flow, queue.capacity};
    for (const TurnId id : network.TurnsFrom(queue.link)) {
      const Turn& turn = network.turns()[id];
      if (turn.queue != group) continue;
      const Signal* signal = turn.signal.valid() ? &network.signals()[turn.signal] : nullptr;
      const double green = signal != nullptr ? signal->GreenShare() : 1;
      const Seconds red = signal != nullptr ? signal->cycle * (1 - green) : 0;
      const Seconds running = free_flow + turn.delay;
      best.longest = std::max(best.longest, running + red);
      best.signalled |= red > 0;
      if (const Seconds usual = running + (red * (1 - green) / 2); usual < best.usual) {
        best = {running, usual, best.longest, queue.capacity * green, best.signalled};
      }
    }
    best.usual = std::min(best.usual, best.longest);
    baselines[group] = best;
  }
  return baselines;
}

}  // namespace rollway
