#include "simulator/slowdowns.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/network/slowdown.h"
#include "simulator/current_times.h"
#include "simulator/merge.h"

namespace rollway::sim {
namespace {

// Speeds and flows are commonly related over five minutes, which evens out single platoons.
constexpr Seconds kMinSmoothing = 5 * kMinute;
// A rising running time holds back the outflow that it is measured by. That feedback would swing
// with a smoothing time of less than about twice the slowdown.
constexpr double kMinSmoothingOverSlowdown = 4;
// Less than this is none, so that an empty link comes to rest.
constexpr VehiclesPerSecond kMinFlow = PerHour(0.01);

void SetSlowdown(VehicleQueue& queue, float ticks) {
  const Tick free_flow_time = queue.FreeFlowTime();
  queue.slowdown = ticks;
  queue.run_time = free_flow_time + static_cast<Tick>(ticks);
}

// A first vehicle that is no longer due at the node stops waiting there.
void Reschedule(Roads& roads, VehicleQueueId id, Tick now) {
  const VehicleQueue& queue = roads.queues[id];
  if (queue.slots.empty()) return;
  if (queue.waits_at.valid() && queue.slots[0].entered + queue.run_time > now) {
    StopWaiting(roads, id, now);
    ScheduleMerge(roads, EntranceId(queue.slots[0].next->value()), now);
  }
  roads.WakeUnlessWaiting(id, now);
}

}  // namespace

float Slowdowns::SlowedLink::PresentTicks() const {
  return static_cast<float>(
      std::floor(SlowdownAt(slowdown, outflow.flow / capacity) * kTicksPerSecond));
}

Slowdowns::Slowdowns(Roads& roads) : roads_(roads) {
  const Network& network = roads.network();
  for (const LinkId id : network.links().ids()) {
    const Link& link = network.links()[id];
    if (!link.open || link.slowdown == 0) continue;
    const Seconds smoothing =
        std::max({kMinSmoothing, link.free_flow_time, kMinSmoothingOverSlowdown * link.slowdown});
    links_.push_back({.queue = roads.QueueOf(network.MainGroup(id)),
                      .groups = static_cast<uint32_t>(network.LaneGroups(id).size()),
                      .weight = -std::expm1(-ToSeconds(kMeasurementPeriod) / smoothing),
                      .capacity = link.capacity,
                      .slowdown = link.slowdown,
                      .outflow = {.link = id}});
  }
  std::ranges::sort(links_, {}, &SlowedLink::queue);
}

void Slowdowns::Begin(const SavedRoads* memory, Tick start) {
  for (SlowedLink& link : links_) {
    const LinkId id = link.outflow.link;
    link.outflow = {.link = id};
    if (memory != nullptr) {
      link.outflow = SavedFor(memory->outflows, id);
      for (const QueueId group : roads_.network().LaneGroups(id)) {
        link.outflow.popped += memory->queues[group].popped;
      }
    }
    for (const VehicleQueueId queue : link.queues()) {
      SetSlowdown(roads_.queues[queue], link.PresentTicks());
    }
  }
  recorded_at_.clear();
  recorded_.clear();
  Record(start);
}

void Slowdowns::Save(SavedRoads& memory) const {
  for (const SlowedLink& link : links_) {
    SavedRoads::Outflow& saved = memory.outflows.emplace_back(link.outflow);
    for (const VehicleQueueId id : link.queues()) saved.popped -= roads_.queues[id].slots.popped();
  }
  std::ranges::sort(memory.outflows, {}, &SavedRoads::Outflow::link);
}

void Slowdowns::Measure(VehicleQueueId first, VehicleQueueId end, Tick now) {
  for (auto link = std::ranges::lower_bound(links_, first, {}, &SlowedLink::queue);
       link != links_.end() && link->queue < end; ++link) {
    uint32_t popped = 0;
    for (const VehicleQueueId id : link->queues()) popped += roads_.queues[id].slots.popped();
    const uint32_t left = popped - std::exchange(link->outflow.popped, popped);
    VehiclesPerSecond& flow = link->outflow.flow;
    flow += link->weight * ((left / ToSeconds(kMeasurementPeriod)) - flow);
    if (flow < kMinFlow) flow = 0;
    const float ticks = link->PresentTicks();
    if (ticks == roads_.queues[link->queue].slowdown) continue;
    for (const VehicleQueueId id : link->queues()) {
      SetSlowdown(roads_.queues[id], ticks);
      Reschedule(roads_, id, now);
    }
    roads_.MeasureAgain(link->outflow.link);
  }
}

void Slowdowns::Record(Tick now) {
  if (links_.empty()) return;
  recorded_at_.push_back(now);
  for (const SlowedLink& link : links_) recorded_.push_back(link.PresentTicks());
}

// A vehicle is due at the first moment at which it has been on the link for the running time that
// holds at that moment.
template <class Take>
void Slowdowns::ForEachKnot(TimeProfile& profile, const Take& take) const {
  for (size_t index = 0; index < links_.size(); ++index) {
    const SlowedLink& link = links_[index];
    const Tick free_flow_time = roads_.queues[link.queue].FreeFlowTime();
    size_t record = 0;
    for (size_t knot = 0; knot < profile.knots(); ++knot) {
      const Tick unhindered = ToTicks(profile.TimeOf(knot)) + free_flow_time;
      const auto due = [&] {
        return unhindered + static_cast<Tick>(recorded_[(record * links_.size()) + index]);
      };
      while (record + 1 < recorded_at_.size() && due() >= recorded_at_[record + 1]) ++record;
      const Tick leaves = record == 0 ? due() : std::max(due(), recorded_at_[record]);
      for (const QueueId group : roads_.network().LaneGroups(link.outflow.link)) {
        take(profile.Value(group, knot), static_cast<float>(ToSeconds(leaves - unhindered)));
      }
    }
  }
}

void Slowdowns::RaiseDelays(TimeProfile& delays) const {
  ForEachKnot(delays, [](float& delay, float slowdown) { delay = std::max(delay, slowdown); });
}

void Slowdowns::AddMarginalDelays(TimeProfile& marginal_delays) const {
  ForEachKnot(marginal_delays, [](float& marginal, float slowdown) { marginal += 2 * slowdown; });
}

}  // namespace rollway::sim
