#include "simulator/stop_line_detector.h"

#include <algorithm>
#include <utility>

#include "absl/container/inlined_vector.h"

namespace rollway::sim {
namespace {

// These bound the work where many short links meet.
constexpr uint32_t kMaxLinksUpstream = 3;
constexpr uint32_t kMaxVehiclesUpstream = 16;

}  // namespace

StopLineDetector::StopLineDetector(const Roads& roads, VehicleQueueId queue)
    : queue_(queue), link_(roads.queue_extras[queue].link) {
  AddFeeders(roads, link_, 0, 0);
}

void StopLineDetector::AddFeeders(const Roads& roads, LinkId link, uint32_t links, Seconds lag) {
  const Network& network = roads.network();
  lag += network.links()[link].free_flow_time;
  if (lag >= ToSeconds(kActuationPeriod) || links == kMaxLinksUpstream) return;
  const auto add = [&](VehicleQueueId queue) {
    const bool known = std::ranges::count(feeders_, queue, &Feeder::queue) > 0;
    if (!known) feeders_.push_back({queue, links, lag});
    return !known;
  };
  add(roads.OriginQueue(link));
  for (const LinkId before : network.LinksIn(network.links()[link].tail)) {
    const TurnId id = network.FindTurn(before, link);
    if (!id.valid()) continue;
    const Turn& turn = network.turns()[id];
    if (turn.signal.valid() || turn.last_resort || !add(roads.QueueOf(turn.queue))) continue;
    AddFeeders(roads, before, links + 1, lag + turn.delay);
  }
}

// Calls `take(time at the stop line, detected)` in the order of the queue, until that returns false
// or a vehicle has to wait for another phase.
template <class Take>
void StopLineDetector::ForEachComing(const Roads& roads, Seconds now, const Take& take) const {
  const VehicleQueue& own = roads.queues[queue_];
  for (uint32_t i = 0; i < own.slots.size(); ++i) {
    const Slot& slot = own.slots[i];
    if (!slot.next->valid()) continue;
    const auto way = std::ranges::find(ways_, *slot.next, &Way::to);
    if (way == ways_.end()) return;
    if (!take(ToSeconds(slot.entered + own.run_time) + way->delay, way->detected)) return;
  }
  absl::InlinedVector<std::pair<Seconds, bool>, kMaxVehiclesUpstream> coming;
  for (const auto& [id, links, lag] : feeders_) {
    const VehicleQueue& queue = roads.queues[id];
    for (uint32_t i = 0; i < std::min(queue.slots.size(), kMaxVehiclesUpstream); ++i) {
      const LinkId* next = queue.slots[i].next;
      for (uint32_t passed = 0; passed < links && next->valid(); ++passed) ++next;
      if (*next != link_) continue;
      const auto way = std::ranges::find(ways_, next[1], &Way::to);
      if (way == ways_.end()) continue;
      const Seconds leaves = std::max(now, ToSeconds(queue.slots[i].entered + queue.run_time));
      coming.emplace_back(leaves + lag + way->delay, way->detected);
    }
  }
  std::ranges::sort(coming);
  for (const auto& [time, detected] : coming) {
    if (!take(time, detected)) return;
  }
}

Seconds StopLineDetector::FirstCall(const Roads& roads, Seconds now) const {
  Seconds first = kNever;
  ForEachComing(roads, now, [&](Seconds time, bool detected) {
    if (detected) first = time;
    return !detected;
  });
  return first;
}

void StopLineDetector::AddPassages(const Roads& roads, Seconds start, Seconds now, Seconds until,
                                   std::vector<Passage>& passages) const {
  const VehicleQueue& queue = roads.queues[queue_];
  const Seconds headway = ToSeconds(queue.headway);
  const Seconds last_exit = ToSeconds(queue.last_exit);
  if (last_exit >= start) passages.push_back({last_exit, last_exit});
  Seconds vacant = std::max(start, now);
  Seconds free = std::max(vacant, last_exit + headway);
  ForEachComing(roads, now, [&](Seconds time, bool detected) {
    const Passage passage{std::max(time, vacant), std::max(time, free)};
    if (detected) passages.push_back(passage);
    vacant = passage.leaves;
    free = vacant + headway;
    return vacant < until;
  });
}

}  // namespace rollway::sim
