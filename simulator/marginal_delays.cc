#include "simulator/marginal_delays.h"

#include <cmath>
#include <ranges>
#include <utility>

#include "simulator/sides.h"
#include "simulator/turn_rules.h"

namespace rollway::sim {
namespace {

// A queue is real once a vehicle has lost this long in it. Slot::held_up adds up the loss over
// consecutive slow links, so that a queue counts the same however its road is cut.
constexpr Tick kRealDelay = 10 * kTicksPerSecond;
constexpr Tick kHeldUpUnit = kTicksPerSecond / 16;
// An entrance that nobody waited for during this many headways has had capacity to spare.
constexpr float kIdleHeadways = 8;

float FloatSeconds(Tick ticks) { return static_cast<float>(ToSeconds(ticks)); }

// Goes through the holds from the last to the first, handing back along each the number of
// vehicles that hang on it.
class MarginalDelaySweep {
 public:
  MarginalDelaySweep(const Roads& roads, size_t vehicles, Seconds start, const TimeProfile& delays)
      : roads_(roads),
        offset_(static_cast<float>(start - delays.start())),
        marginal_delays_(delays.start(), delays.knots(), delays.queues()),
        counted_(vehicles),
        behind_(roads.lines.size()),
        outside_(roads.doors.size()),
        entrances_(roads.network().links().size()) {}

  void Take(const Hold& hold) {
    uint32_t hanging = std::exchange(behind_[hold.line], 0);
    if (const DoorId own = roads_.lines[hold.line].door; own.valid()) {
      hanging += std::exchange(outside_[own], 0);
    }
    if (hold.real && !counted_[hold.vehicle]) {
      counted_[hold.vehicle] = true;
      ++hanging;
    }
    if (hold.door.valid()) PassEntrance(hold, hanging);
    if (hold.cause == Hold::Cause::kRoom) outside_[hold.door] += hanging;
    if (hold.cause == Hold::Cause::kSharedLanes) behind_[hold.other] += hanging;
    if (hold.cause != Hold::Cause::kLine || hold.follows < 0) return;
    behind_[hold.line] += hanging;
    Charge(roads_.lines[hold.line].queue, hold.entered - hold.follows, hold.entered,
           hold.service * static_cast<float>(hanging));
    if (hold.door.valid() && hanging > 0) ChargeFoes(hold, hanging);
  }

  // A vehicle in a side group takes of its host's capacity too.
  TimeProfile Finish() {
    const Network& network = roads_.network();
    for (const QueueId group : IdRange<QueueId>(0, network.lane_group_count())) {
      const QueueId host = network.queues()[group].host;
      for (size_t knot = 0; host.valid() && knot < marginal_delays_.knots(); ++knot) {
        marginal_delays_.Value(group, knot) += marginal_delays_.Value(host, knot);
      }
    }
    return std::move(marginal_delays_);
  }

 private:
  struct Entrance {
    uint32_t hanging = 0;
    float since = 0;
  };

  void PassEntrance(const Hold& hold, uint32_t& hanging) {
    const DoorId main = roads_.door_extras[hold.door].main;
    const LinkId link(main.value());
    Entrance& entrance = entrances_[link];
    if (entrance.hanging > 0) {
      const float headway = FloatSeconds(roads_.doors[main].headway);
      if (entrance.since - hold.left > kIdleHeadways * headway) entrance.hanging = 0;
      for (const QueueId group : roads_.network().LaneGroups(link)) {
        if (roads_.network().queues()[group].host.valid()) continue;
        Charge(group, hold.left, entrance.since, headway * static_cast<float>(entrance.hanging));
      }
    }
    entrance.since = hold.left;
    if (!hold.entrance_busy) hanging += std::exchange(entrance.hanging, 0);
    if (hold.cause == Hold::Cause::kEntrance) entrance.hanging += hanging;
  }

  // Each foe that passes while a queue waits for gaps puts the whole of it back.
  void ChargeFoes(const Hold& hold, uint32_t hanging) {
    const Network& network = roads_.network();
    const Line& line = roads_.lines[hold.line];
    if (!line.has_rules || !line.door.valid()) return;
    const TurnId turn = network.FindTurn(roads_.line_extras[hold.line].link,
                                         roads_.line_extras[roads_.doors[hold.door].line].link);
    if (!turn.valid() || !network.turns()[turn].has_foes) return;
    const auto marginal_delay =
        static_cast<float>(LostToAFoe(roads_, line, network.turns()[turn]) * hanging);
    QueueId last;
    for (const TurnId foe : network.Foes(turn)) {
      const QueueId group = network.turns()[foe].queue;
      if (std::exchange(last, group) == group) continue;
      const float entered = hold.left - FloatSeconds(roads_.lines[roads_.LineOf(group)].run_time);
      Charge(group, entered - hold.service, entered, marginal_delay);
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
  float offset_;
  TimeProfile marginal_delays_;
  std::vector<bool> counted_;
  IdVector<LineId, uint32_t> behind_;
  IdVector<DoorId, uint32_t> outside_;  // For want of room.
  IdVector<LinkId, Entrance> entrances_;
};

}  // namespace

Hold DescribeHold(const Roads& roads, LineId id, Slot& slot, DoorId door, bool waited, Tick exit,
                  Tick start) {
  const Line& line = roads.lines[id];
  const Tick ready = slot.entered + line.run_time;
  slot.held_up = std::min<Tick>(UINT8_MAX, slot.held_up + ((exit - ready) / kHeldUpUnit));
  const bool follows =
      ready <= line.last_exit + line.headway && Late(line, line.last_entered, line.last_exit);
  const bool paced = line.has_rules || !door.valid();
  Hold hold{.vehicle = slot.vehicle,
            .line = id,
            .door = door,
            .entered = FloatSeconds(slot.entered - start),
            .left = FloatSeconds(exit - start),
            .follows = follows ? FloatSeconds(slot.entered - line.last_entered) : -1,
            .service = FloatSeconds(follows && paced ? exit - line.last_exit : line.headway),
            .real = slot.held_up >= kRealDelay / kHeldUpUnit};
  if (line.shares_lanes) {
    hold.service =
        std::max(FloatSeconds(line.headway), hold.service - FloatSeconds(TakenBySides(roads, id)));
    hold.other = HemmedInBy(roads, id, exit);
    if (hold.other.valid()) hold.cause = Hold::Cause::kSharedLanes;
  }
  if (!door.valid()) return hold;
  const Door& link = roads.doors[roads.door_extras[door].main];
  hold.entrance_busy = link.free >= exit - link.leeway;
  // A line that runs at its own capacity makes up for short waits at the door.
  if (waited && (line.free < ready || exit > line.free + line.Leeway())) {
    hold.cause = link.free >= exit ? Hold::Cause::kEntrance : Hold::Cause::kRoom;
  }
  return hold;
}

TimeProfile SumMarginalDelays(const Roads& roads, std::span<const Hold> holds, size_t vehicles,
                              Seconds start, const TimeProfile& delays) {
  MarginalDelaySweep sweep(roads, vehicles, start, delays);
  for (const Hold& hold : std::views::reverse(holds)) sweep.Take(hold);
  return sweep.Finish();
}

}  // namespace rollway::sim
