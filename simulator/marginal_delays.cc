#include "simulator/marginal_delays.h"

#include <cmath>
#include <ranges>
#include <utility>

#include "simulator/gap_model.h"
#include "simulator/side_groups.h"
#include "simulator/turn_rules.h"

namespace rollway::sim {
namespace {

// A delay counts as queueing once a vehicle has lost this long. Slot::held_up adds up the loss over
// consecutive slow links, so that a queue counts the same however its road is cut.
constexpr Tick kMinQueueDelay = 10 * kTicksPerSecond;
constexpr Tick kHeldUpUnit = kTicksPerSecond / 16;
// An entrance that nobody waited for during this many headways has had capacity to spare.
constexpr float kIdleHeadways = 8;
// Among signals, a queue that holds a vehicle this long outlasts the greens. Level of service F
// begins here in the Highway Capacity Manual.
constexpr float kLastingWait = 80;

float FloatSeconds(Tick ticks) { return static_cast<float>(ToSeconds(ticks)); }

// Goes through the late exits from the last to the first, and passes to the cause of each the
// number of vehicles that it delays.
class MarginalDelaySweep {
 public:
  MarginalDelaySweep(const Roads& roads, size_t vehicles, Seconds start, const TimeProfile& delays,
                     const ExpectedDelays& expected)
      : roads_(roads),
        expected_(expected),
        offset_(static_cast<float>(start - delays.start())),
        marginal_delays_(delays.start(), delays.knots(), delays.queues()),
        waited_(vehicles),
        behind_(roads.queues.size()),
        outside_(roads.entrances.size()),
        entrance_waits_(roads.network().links().size()) {}

  void Take(const LateExit& late_exit) {
    uint32_t delayed = std::exchange(behind_[late_exit.queue], 0);
    if (const EntranceId own = roads_.queues[late_exit.queue].entrance; own.valid()) {
      delayed += std::exchange(outside_[own], 0);
    }
    if (Counts(late_exit)) ++delayed;
    if (late_exit.entrance.valid()) PassEntrance(late_exit, delayed);
    if (late_exit.cause == LateExit::Cause::kRoom) outside_[late_exit.entrance] += delayed;
    if (late_exit.cause == LateExit::Cause::kSharedLanes) behind_[late_exit.other] += delayed;
    if (late_exit.cause != LateExit::Cause::kVehicleAhead || late_exit.follows < 0) return;
    behind_[late_exit.queue] += delayed;
    Charge(roads_.queues[late_exit.queue].network_queue, late_exit.entered - late_exit.follows,
           late_exit.entered, late_exit.service * static_cast<float>(delayed));
    if (late_exit.entrance.valid() && delayed > 0) ChargeFoes(late_exit, delayed);
  }

  // A vehicle in a side group takes of its host's capacity too.
  TimeProfile Finish() {
    const Network& network = roads_.network();
    for (const QueueId group : IdRange<QueueId>(0, network.lane_group_count())) {
      const QueueId host = network.queues()[group].SharesCapacityWith();
      for (size_t knot = 0; host.valid() && knot < marginal_delays_.knots(); ++knot) {
        marginal_delays_.Value(group, knot) += marginal_delays_.Value(host, knot);
      }
    }
    return std::move(marginal_delays_);
  }

 private:
  struct EntranceWait {
    uint32_t delayed = 0;
    float since = 0;
  };

  // Whether a delay to the vehicle here would be neither counted nor made up further on.
  bool Counts(const LateExit& late_exit) {
    float& waited = waited_[late_exit.vehicle];
    if (waited >= kLastingWait) return false;
    // One that left for lack of room was already in the next link's queue.
    if (late_exit.cause != LateExit::Cause::kRoom) waited = 0;
    const bool counted = waited > 0;
    if (!late_exit.queued) return false;
    const VehicleQueue& queue = roads_.queues[late_exit.queue];
    waited += expected_.Averages(queue.network_queue)
                  ? late_exit.left - late_exit.entered - FloatSeconds(queue.run_time)
                  : kLastingWait;
    return !counted;
  }

  void PassEntrance(const LateExit& late_exit, uint32_t& delayed) {
    const EntranceId main = roads_.entrance_extras[late_exit.entrance].main;
    const LinkId link(main.value());
    EntranceWait& wait = entrance_waits_[link];
    if (wait.delayed > 0) {
      const float headway = FloatSeconds(roads_.entrances[main].headway);
      if (wait.since - late_exit.left > kIdleHeadways * headway) wait.delayed = 0;
      for (const QueueId group : roads_.network().LaneGroups(link)) {
        if (roads_.network().queues()[group].host.valid()) continue;
        Charge(group, late_exit.left, wait.since, headway * static_cast<float>(wait.delayed));
      }
    }
    wait.since = late_exit.left;
    if (!late_exit.entrance_busy) delayed += std::exchange(wait.delayed, 0);
    if (late_exit.cause == LateExit::Cause::kEntrance) wait.delayed += delayed;
  }

  // Each foe that passes while a queue waits for gaps delays the whole queue. At a signal it comes
  // in a platoon, where it takes only its headway.
  void ChargeFoes(const LateExit& late_exit, uint32_t delayed) {
    const Network& network = roads_.network();
    const VehicleQueue& queue = roads_.queues[late_exit.queue];
    if (!queue.has_rules || !queue.entrance.valid()) return;
    const TurnId turn =
        network.FindTurn(roads_.queue_extras[late_exit.queue].link,
                         roads_.queue_extras[roads_.entrances[late_exit.entrance].queue].link);
    if (!turn.valid() || !network.turns()[turn].has_foes) return;
    QueueId last;
    for (const TurnId foe : network.Foes(turn)) {
      const QueueId group = network.turns()[foe].queue;
      if (std::exchange(last, group) == group) continue;
      const VehicleQueue& foes = roads_.queues[roads_.QueueOf(group)];
      const Seconds each =
          network.turns()[turn].signal.valid()
              ? ToSeconds(foes.headway)
              : ShareInConflict(network, turn, foe) * DelayPerFoe(network.GapOf(turn));
      const float entered = late_exit.left - FloatSeconds(foes.run_time);
      Charge(group, entered - late_exit.service, entered, static_cast<float>(each * delayed));
    }
  }

  // A knot holds the mean marginal delay of the time nearest to it.
  void Charge(QueueId queue, float from, float to, float marginal_delay) {
    if (marginal_delay == 0 || queue.value() >= marginal_delays_.queues()) return;
    const auto place = [&](float time) {
      return std::max(0.0F, ((time + offset_) / float{TimeProfile::kKnotSpacing}) + 0.5F);
    };
    float at = place(from);
    const float end = place(to);
    for (auto knot = static_cast<size_t>(at); at < end && knot < marginal_delays_.knots(); ++knot) {
      const float next = std::min(end, static_cast<float>(knot + 1));
      marginal_delays_.Value(queue, knot) += marginal_delay * (next - at);
      at = next;
    }
  }

  const Roads& roads_;
  const ExpectedDelays& expected_;
  float offset_;
  TimeProfile marginal_delays_;
  std::vector<float> waited_;  // By each vehicle, in the last queue in which it was counted.
  IdVector<VehicleQueueId, uint32_t> behind_;
  IdVector<EntranceId, uint32_t> outside_;  // Delayed for lack of room.
  IdVector<LinkId, EntranceWait> entrance_waits_;
};

}  // namespace

LateExit DescribeLateExit(const Roads& roads, VehicleQueueId id, Slot& slot, EntranceId entrance,
                          bool waited, Tick exit, Tick start) {
  const VehicleQueue& queue = roads.queues[id];
  const Tick ready = slot.entered + queue.run_time;
  slot.held_up = std::min<Tick>(UINT8_MAX, slot.held_up + ((exit - ready) / kHeldUpUnit));
  const bool follows =
      ready <= queue.last_exit + queue.headway && Late(queue, queue.last_entered, queue.last_exit);
  const bool paced = queue.has_rules || !entrance.valid();
  LateExit late_exit{
      .vehicle = slot.vehicle,
      .queue = id,
      .entrance = entrance,
      .entered = FloatSeconds(slot.entered - start),
      .left = FloatSeconds(exit - start),
      .follows = follows ? FloatSeconds(slot.entered - queue.last_entered) : -1,
      .service = FloatSeconds(follows && paced ? exit - queue.last_exit : queue.headway),
      .queued = slot.held_up >= kMinQueueDelay / kHeldUpUnit};
  if (queue.shares_lanes) {
    late_exit.service = std::max(FloatSeconds(queue.headway),
                                 late_exit.service - FloatSeconds(TakenBySideGroups(roads, id)));
    late_exit.other = BlockingQueue(roads, id, exit);
    if (late_exit.other.valid()) late_exit.cause = LateExit::Cause::kSharedLanes;
  }
  if (!entrance.valid()) return late_exit;
  const Entrance& link = roads.entrances[roads.entrance_extras[entrance].main];
  late_exit.entrance_busy = link.free >= exit - link.catch_up_time;
  // A queue that runs at its own capacity makes up for short waits at the entrance.
  if (waited && (queue.free < ready || exit > queue.free + queue.CatchUpTime())) {
    late_exit.cause = link.free >= exit ? LateExit::Cause::kEntrance : LateExit::Cause::kRoom;
  }
  return late_exit;
}

TimeProfile SumMarginalDelays(const Roads& roads, std::span<const LateExit> late_exits,
                              size_t vehicles, Seconds start, const TimeProfile& delays,
                              const ExpectedDelays& expected) {
  MarginalDelaySweep sweep(roads, vehicles, start, delays, expected);
  for (const LateExit& late_exit : std::views::reverse(late_exits)) sweep.Take(late_exit);
  return sweep.Finish();
}

}  // namespace rollway::sim
