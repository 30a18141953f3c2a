#include "simulator/turn_rules.h"

#include <algorithm>
#include <cmath>

namespace rollway::sim {
namespace {

constexpr Tick kMaxWaitForRoom = 60 * kTicksPerSecond;  // Of a vehicle that gives way.
// By the Highway Capacity Manual, this many turn as a permitted green ends, whatever comes at them.
constexpr double kSneakers = 2;
// A queue is still passing if its last vehicle went within this many headways.
constexpr double kHeadwaysInQueue = 1.5;
constexpr Tick kMinWaitInQueue = kTicksPerSecond;
constexpr Seconds kInstant = 1e-3;

Tick Times(Tick span, double factor) {
  return static_cast<Tick>(static_cast<double>(span) * factor);
}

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

Tick TurnHeadway(const Roads& roads, const VehicleQueue& queue, const Turn& turn) {
  if (turn.headway == 0) return 0;
  const LinkId link = roads.network().queues()[queue.network_queue].link;
  return ToTicks(turn.headway /
                 (roads.CalibrationOf(queue.network_queue).capacity * roads.UsualShare(link)));
}

Tick AtStopLine(const VehicleQueue& queue, const Turn& turn) {
  return queue.slots[0].entered + queue.run_time + ToTicks(turn.delay);
}

// The search for a gap runs on from the queue's own capacity, so that a short wait for room
// beyond the junction is made up.
Tick FindsGap(const VehicleQueue& queue, const TurnTraffic& traffic, Tick ready) {
  return std::max(ready + ToTicks(traffic.wait),
                  queue.free + Times(queue.headway, traffic.headways - 1));
}

Tick AfterQueuesOfFoes(const Roads& roads, const Turn& turn) {
  Tick clear = kLongAgo;
  for (const TurnId foe : roads.network().Foes(roads.IdOf(turn))) {
    clear = std::max(clear, roads.turn_traffic[foe].queue_passes_until);
  }
  return clear;
}

// As in the Highway Capacity Manual, a permitted turn waits until the queue that comes the other
// way has passed, and then filters through the traffic that follows. `time` is green.
Tick Filters(const Roads& roads, const VehicleQueue& queue, const Turn& turn, const Signal& signal,
             Tick ready, Tick time) {
  const Signal::Green green = signal.GreenFrom(ToSeconds(time));
  if (!green.permitted) return time;
  const TurnTraffic& traffic = roads.turn_traffic[roads.IdOf(turn)];
  Tick gap =
      std::max({ready + ToTicks(traffic.wait), AfterQueuesOfFoes(roads, turn),
                AfterHeadway(signal, queue.last_exit, Times(queue.headway, traffic.headways))});
  if (signal.NextGreen(green.start - kInstant) >= green.start - (kInstant / 2)) {
    gap = std::max(gap, ToTicks(green.start + traffic.wait_after_red));
  }
  if (gap <= time) return time;
  const Seconds end = green.start + green.duration;
  const bool before_red = signal.NextGreen(end) > end + kInstant;
  const Tick sneaks = before_red ? Times(queue.headway, kSneakers * turn.through_cars) : 0;
  return std::min(gap, std::max(time, ToTicks(end) - sneaks));
}

Tick AtSignal(const Roads& roads, const VehicleQueue& queue, const Turn& turn, Tick ready,
              Tick now) {
  const Signal& signal = roads.signals[turn.signal];
  const Tick last_turn = roads.last_turn[roads.IdOf(turn)];
  const Tick queue_headway = Times(queue.headway, turn.through_cars);
  const Tick turn_headway = Times(TurnHeadway(roads, queue, turn), turn.through_cars);
  const Tick headway = std::max(queue_headway, turn_headway);
  const bool follows = ready <= queue.last_exit + headway;
  const Tick free = std::max({now, follows ? ready : AfterRed(signal, ready, headway),
                              AfterHeadway(signal, queue.last_exit, queue_headway),
                              AfterHeadway(signal, last_turn, turn_headway)});
  const Tick on_green = ToTicks(signal.NextGreen(ToSeconds(free)));
  if (!turn.on_red) {
    return turn.has_foes ? Filters(roads, queue, turn, signal, ready, on_green) : on_green;
  }
  const TurnTraffic& traffic = roads.turn_traffic[roads.IdOf(turn)];
  return std::min(on_green, std::max({now, FindsGap(queue, traffic, ready),
                                      last_turn + turn_headway, AfterQueuesOfFoes(roads, turn)}));
}

// Current times go by the share of its time that a queue has lost.
void TakeGap(Roads& roads, VehicleQueue& queue, const Turn& turn, Tick now) {
  const TurnTraffic& traffic = roads.turn_traffic[roads.IdOf(turn)];
  const Tick ready = AtStopLine(queue, turn);
  const Tick found = std::min(now, FindsGap(queue, traffic, ready));
  roads.queue_extras[roads.QueueOf(queue.network_queue)].held += std::clamp<Tick>(
      found - std::max(queue.free, ready), 0, Times(queue.headway, traffic.headways - 1));
  queue.free = found;
}

void CountVehicle(Roads& roads, const VehicleQueue& queue, const Turn& turn, Tick now) {
  TurnTraffic& traffic = roads.turn_traffic[roads.IdOf(turn)];
  ++traffic.passed;
  if (!turn.signal.valid() || now < AtStopLine(queue, turn) + kMinWaitInQueue) return;
  const Tick headway = std::max(queue.headway, ToTicks(turn.headway));
  traffic.queue_passes_until = now + Times(headway, kHeadwaysInQueue * turn.through_cars);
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
  if (turn->signal.valid()) return AtSignal(roads, queue, *turn, ready, now);
  Tick time = std::max(now, ready);
  if (turn->headway > 0) {
    time = std::max(time, roads.last_turn[roads.IdOf(*turn)] + TurnHeadway(roads, queue, *turn));
  }
  if (!turn->has_foes) return time;
  return std::max(time, FindsGap(queue, roads.turn_traffic[roads.IdOf(*turn)], ready));
}

bool ForcesEntry(const Roads& roads, const VehicleQueue& queue, Tick now) {
  const Turn* turn = roads.TurnAhead(queue);
  return turn != nullptr && turn->has_foes &&
         now >= std::max(queue.last_exit, queue.Earliest()) + kMaxWaitForRoom;
}

// By Siegloch's formula, the turn's capacity falls as exp(-this * the flow of its foes).
Seconds DelayPerFoe(const GapAcceptance& gap) {
  return std::max(0.0, gap.critical - (gap.follow_up / 2));
}

void UseTurn(Roads& roads, VehicleQueue& queue, Tick now) {
  const Turn* turn = roads.TurnAhead(queue);
  if (turn == nullptr) return;
  if (turn->headway > 0) roads.last_turn[roads.IdOf(*turn)] = now;
  if (turn->is_foe || turn->has_foes) CountVehicle(roads, queue, *turn, now);
  if (turn->has_foes && !turn->signal.valid()) TakeGap(roads, queue, *turn, now);
}

}  // namespace rollway::sim
