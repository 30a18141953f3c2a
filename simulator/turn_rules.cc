#include "simulator/turn_rules.h"

#include <algorithm>
#include <cmath>

namespace rollway::sim {
namespace {

// The gaps that a minor road and a permitted left turn need, by the Highway Capacity Manual.
constexpr Seconds kGap = 6.5;
constexpr Seconds kGapAtSignal = 4.1;
constexpr double kFollowUpHeadways = 1.5;  // Between the vehicles that take one gap.
constexpr Tick kMaxWaitForGap = 60 * kTicksPerSecond;

// Headways run on green time alone, so that the fraction left over at the end of one green
// carries over to the next.
Tick AfterHeadway(const Signal& signal, Tick last, Tick headway) {
  return last == kLongAgo ? last : ToTicks(signal.AfterGreen(ToSeconds(last), ToSeconds(headway)));
}

// A vehicle stands for a headway's worth of a continuous flow, so the first one after red passes
// half a headway into the green.
Tick AfterRed(const Signal& signal, Tick ready, Tick headway) {
  const Seconds time = ToSeconds(ready);
  const Seconds half = ToSeconds(headway) / 2;
  const Seconds from = signal.NextGreen(time) > time ? time : time - half;
  return signal.NextGreen(from) > from ? std::max(ready, ToTicks(signal.AfterGreen(from, half)))
                                       : ready;
}

// In a wide group a waiting vehicle would not hold up every lane, so there a shorter gap will do.
Seconds GapFor(const Roads& roads, const VehicleQueue& queue, const Turn& turn) {
  const Network& network = roads.network();
  const Queue& group = network.queues()[queue.network_queue];
  const Link& link = network.links()[group.link];
  const double lanes = std::max(1.0, link.lanes * group.capacity / link.capacity);
  return (turn.signal.valid() ? kGapAtSignal : kGap) / std::sqrt(lanes) /
         roads.CalibrationOf(queue.network_queue).capacity;
}

Seconds FollowUp(const VehicleQueue& queue, const Turn& turn) {
  return (turn.signal.valid() ? 1 : kFollowUpHeadways) * ToSeconds(queue.headway);
}

// A vehicle goes once no foe has passed for a whole gap. That lets as many through as looking for
// the gap ahead would, and needs no knowledge of vehicles that are still in another cluster.
Tick AfterFoes(const Roads& roads, const VehicleQueue& queue, const Turn& turn, Tick ready) {
  const Tick gap = ToTicks(GapFor(roads, queue, turn));
  Tick clear = ready;
  for (const TurnId foe : roads.network().Foes(roads.IdOf(turn))) {
    clear = std::max(clear, roads.last_turn[foe] + gap);
  }
  clear = std::min(clear, std::max(ready, queue.last_exit) + kMaxWaitForGap);
  if (turn.signal.valid()) return clear;
  return std::max(clear, queue.last_exit + ToTicks(FollowUp(queue, turn)));
}

Tick TurnHeadway(const Roads& roads, const VehicleQueue& queue, const Turn& turn) {
  if (turn.headway == 0) return 0;
  const LinkId link = roads.network().queues()[queue.network_queue].link;
  return ToTicks(turn.headway /
                 (roads.CalibrationOf(queue.network_queue).capacity * roads.UsualShare(link)));
}

// Current times go by the share of its time that a queue has lost.
void NoteWaitForGap(Roads& roads, const VehicleQueue& queue, const Turn& turn, Tick now) {
  VehicleQueueExtra& extra = roads.queue_extras[roads.QueueOf(queue.network_queue)];
  const Tick from =
      std::max(queue.free, queue.slots[0].entered + queue.run_time + ToTicks(turn.delay));
  const Tick to = extra.waiting_since >= from ? extra.waiting_since : now;
  extra.held += std::clamp<Tick>(to - from, 0, kMaxWaitForGap);
}

}  // namespace

Tick ReachesNode(const Roads& roads, const VehicleQueue& queue, const SupplyOverlay& incidents) {
  const Tick entered = queue.slots[0].entered;
  const LinkId link = roads.network().queues()[queue.network_queue].link;
  if (!incidents.Touches(link)) return entered + queue.run_time;
  // A lower speed does not stretch the added time, most of which is spent at the junction.
  const Tick added = ToTicks(roads.CalibrationOf(queue.network_queue).added);
  const Seconds running = ToSeconds(queue.FreeFlowTime() - added);
  return std::max(entered + queue.run_time,
                  ToTicks(incidents.ReachesEnd(link, ToSeconds(entered), running)) + added);
}

Tick MayTurn(const Roads& roads, const VehicleQueue& queue, Tick reaches_node, Tick now) {
  const Turn* turn = roads.TurnAhead(queue);
  if (turn == nullptr) return now;
  const Tick ready = reaches_node + ToTicks(turn->delay);
  if (turn->has_foes) now = std::max(now, AfterFoes(roads, queue, *turn, ready));
  const Tick last_turn = roads.last_turn[roads.IdOf(*turn)];
  const Tick turn_headway = TurnHeadway(roads, queue, *turn);
  if (!turn->signal.valid()) return std::max({now, ready, last_turn + turn_headway});
  const Signal& signal = roads.network().signals()[turn->signal];
  const Tick headway = std::max(queue.headway, turn_headway);
  const bool follows = ready <= queue.last_exit + headway;
  const Tick time = std::max({now, follows ? ready : AfterRed(signal, ready, headway),
                              AfterHeadway(signal, queue.last_exit, queue.headway),
                              AfterHeadway(signal, last_turn, turn_headway)});
  return ToTicks(signal.NextGreen(ToSeconds(time)));
}

bool ForcesEntry(const Roads& roads, const VehicleQueue& queue, Tick now) {
  const Turn* turn = roads.TurnAhead(queue);
  return turn != nullptr && turn->has_foes &&
         now >= std::max(queue.last_exit, queue.Earliest()) + kMaxWaitForGap;
}

// By Siegloch's formula, the turn's capacity falls as exp(-this * the flow of its foes).
Seconds DelayPerFoe(const Roads& roads, const VehicleQueue& queue, const Turn& turn) {
  return std::max(0.0, GapFor(roads, queue, turn) - (FollowUp(queue, turn) / 2));
}

void UseTurn(Roads& roads, const VehicleQueue& queue, Tick now) {
  const Turn* turn = roads.TurnAhead(queue);
  if (turn == nullptr) return;
  if (turn->headway > 0 || turn->is_foe) roads.last_turn[roads.IdOf(*turn)] = now;
  if (turn->has_foes && !turn->signal.valid()) NoteWaitForGap(roads, queue, *turn, now);
}

}  // namespace rollway::sim
