#include "simulator/gap_model.h"

#include <algorithm>
#include <cmath>
#include <tuple>
#include <utility>

#include "simulator/current_times.h"

namespace rollway::sim {
namespace {

// Long enough to even out the platoons that signals release, and short against a peak.
constexpr Seconds kGapFlowSmoothing = 3 * kMinute;
// Less than this is none, so that an empty junction comes to rest. It would cost under 0.05 s.
constexpr auto kMinFoeFlow = static_cast<float>(PerHour(5));
// A driver who has waited this long pushes in.
constexpr Seconds kLongestService = kMinute;
// Beyond this, the queue that the simulation itself builds is the larger part.
constexpr double kMaxSaturation = 0.9;
constexpr double kMinPlaces = 3;  // No link before a junction holds fewer.
// The search finds a shorter wait no reason to go another way.
constexpr float kMinRecordedWait = 0.5;

// The mean time between the vehicles of one lane that cross random traffic, by Harders' formula.
Seconds HardersHeadway(const GapAcceptance& gap, VehiclesPerSecond foes) {
  if (foes == 0) return gap.follow_up;
  return -std::expm1(-foes * gap.follow_up) * std::exp(foes * gap.critical) / foes;
}

double LanesOf(const Network& network, const Turn& turn) {
  const Queue& group = network.queues()[turn.queue];
  const Link& link = network.links()[group.link];
  return std::max(1.0, link.lanes * group.capacity / link.capacity);
}

}  // namespace

double ShareInConflict(const Network& network, TurnId turn, TurnId foe) {
  const LinkId to = network.turns()[turn].to;
  const Turn& other = network.turns()[foe];
  if (other.to != to) return 1;
  return 1 / std::min<double>(LanesOf(network, other), network.links()[to].lanes);
}

GapModel::GapModel(Roads& roads) : roads_(roads) {
  for (const NodeId node : roads.network().nodes().ids()) AddJunction(node);
  std::ranges::sort(junctions_, {}, &Junction::queue);
  if (!junctions_.empty()) roads.turn_traffic.resize(roads.network().turns().size());
}

// A turn is impeded by the queues of those foes that give way themselves, but outrank it.
void GapModel::AddJunction(NodeId node) {
  const Network& network = roads_.network();
  Junction junction;
  for (const LinkId link : network.LinksIn(node)) {
    for (const TurnId id : network.TurnsFrom(link)) {
      const Turn& turn = network.turns()[id];
      if (turn.is_foe || turn.has_foes) junction.counted.push_back(id);
      if (turn.has_foes || turn.on_red) junction.minor_turns.push_back(Describe(link, id));
    }
  }
  std::vector<MinorTurn>& minors = junction.minor_turns;
  if (minors.empty()) return;
  const auto rank = [&](const MinorTurn& minor) {
    return std::ranges::count_if(
        minor.foes, [&](const Foe& foe) { return network.turns()[foe.turn].has_foes; });
  };
  std::ranges::stable_sort(minors, {}, rank);
  for (MinorTurn& minor : minors) {
    const Turn& turn = network.turns()[minor.id];
    if (turn.signal.valid()) continue;
    for (Foe& foe : minor.foes) {
      const auto other = std::ranges::find(minors, foe.turn, &MinorTurn::id);
      if (other != minors.end() && rank(*other) < rank(minor) &&
          std::ranges::count(other->foes, minor.id, &Foe::turn) == 0) {
        foe.place = static_cast<int32_t>(other - minors.begin());
      }
    }
    const auto passes = [&](TurnId id) {
      const Turn& other = network.turns()[id];
      return other.queue == turn.queue && !other.last_resort &&
             (!other.has_foes || other.signal.valid());
    };
    if (std::ranges::none_of(network.TurnsFrom(network.queues()[turn.queue].link), passes) &&
        std::ranges::count(junction.minor_roads, minor.queue) == 0) {
      junction.minor_roads.push_back(minor.queue);
    }
  }
  junction.queue = minors.front().queue;
  junctions_.push_back(std::move(junction));
}

GapModel::MinorTurn GapModel::Describe(LinkId from, TurnId id) const {
  const Network& network = roads_.network();
  const Turn& turn = network.turns()[id];
  const Link& link = network.links()[from];
  MinorTurn minor{.id = id,
                  .queue = roads_.QueueOf(turn.queue),
                  .gap = network.GapOf(id),
                  .lane_headway = link.lanes / link.capacity,
                  .lanes = LanesOf(network, turn)};
  if (turn.signal.valid()) {
    const Signal& signal = network.signals()[turn.signal];
    minor.red = (1 - signal.GreenShare()) * signal.cycle;
  }
  for (const TurnId foe : network.Foes(id)) {
    minor.foes.push_back({foe, static_cast<float>(ShareInConflict(network, id, foe))});
  }
  return minor;
}

void GapModel::SetWaits(Junction& junction) {
  for (MinorTurn& minor : junction.minor_turns) {
    VehiclesPerSecond foes = 0;
    double unimpeded = 1;
    for (const Foe& foe : minor.foes) {
      foes += foe.share * roads_.turn_traffic[foe.turn].flow;
      if (foe.place >= 0)
        unimpeded *= std::max(0.0, 1 - junction.minor_turns[foe.place].saturation);
    }
    const GapAcceptance& gap = minor.gap;
    const Seconds longest = std::max(kLongestService, gap.follow_up);
    const Seconds potential = HardersHeadway(gap, foes);
    const Seconds service = potential < longest * unimpeded ? potential / unimpeded : longest;
    const bool on_red = roads_.network().turns()[minor.id].on_red;
    const double stops = on_red ? 1 : foes == 0 ? 0 : -std::expm1(-foes * gap.critical);
    TurnTraffic& traffic = roads_.turn_traffic[minor.id];
    traffic.wait =
        static_cast<float>(std::max(0.0, service - gap.follow_up) + (stops * gap.stop_loss));
    traffic.headways = static_cast<float>(std::max(1.0, service / minor.lane_headway));
    traffic.wait_after_red =
        minor.red == 0 ? 0 : static_cast<float>(-std::expm1(-foes * minor.red) * gap.follow_up);
    minor.service = service;
    minor.saturation = traffic.flow * service / minor.lanes;
  }
  for (const VehicleQueueId queue : junction.minor_roads) AddWaitsByChance(junction, queue);
}

// Real drivers take uneven times to find their gaps, which by the formula of Pollaczek and
// Khinchine lengthens their queue. A turn that needs no gap has an even time. It is bounded so that
// the link holds those who wait.
void GapModel::AddWaitsByChance(const Junction& junction, VehicleQueueId queue) {
  double saturation = 0;
  Seconds uneven = 0;
  Seconds longest = 0;
  for (const MinorTurn& minor : junction.minor_turns) {
    if (minor.queue != queue) continue;
    const Seconds search = minor.service - minor.gap.follow_up;
    saturation += minor.saturation;
    uneven += minor.saturation / minor.lanes * search * (1 + (minor.gap.follow_up / minor.service));
    longest = std::max(longest, minor.service / minor.lanes);
  }
  if (uneven <= 0) return;
  const double places = roads_.network().queues()[roads_.queues[queue].network_queue].storage;
  const Seconds wait = std::min(uneven / (2 * (1 - std::min(saturation, kMaxSaturation))),
                                longest * std::max(kMinPlaces, places) / 2);
  for (const MinorTurn& minor : junction.minor_turns) {
    if (minor.queue == queue) roads_.turn_traffic[minor.id].wait += static_cast<float>(wait);
  }
}

void GapModel::Begin(const SavedRoads* memory, Tick start) {
  for (Junction& junction : junctions_) {
    for (const TurnId id : junction.counted) {
      static_cast<FoeTraffic&>(roads_.turn_traffic[id]) =
          memory != nullptr ? memory->foe_traffic[id] : FoeTraffic();
    }
    const bool was_quiet =
        std::exchange(junction.quiet, std::ranges::all_of(junction.counted, [&](TurnId id) {
                        return roads_.turn_traffic[id].flow == 0;
                      }));
    if (!was_quiet || !junction.quiet) SetWaits(junction);
  }
  recorded_.clear();
  Record(start);
}

void GapModel::Save(SavedRoads& memory) const {
  memory.foe_traffic.assign(roads_.turn_traffic.begin(), roads_.turn_traffic.end());
}

void GapModel::Measure(VehicleQueueId first, VehicleQueueId end, Tick now) {
  constexpr Seconds kPeriod = ToSeconds(kMeasurementPeriod);
  const auto weight = static_cast<float>(-std::expm1(-kPeriod / kGapFlowSmoothing));
  for (auto junction = std::ranges::lower_bound(junctions_, first, {}, &Junction::queue);
       junction != junctions_.end() && junction->queue < end; ++junction) {
    bool quiet = true;
    for (const TurnId id : junction->counted) {
      TurnTraffic& traffic = roads_.turn_traffic[id];
      const auto last = static_cast<float>(std::exchange(traffic.passed, 0) / kPeriod);
      traffic.flow += weight * (last - traffic.flow);
      if (traffic.flow < kMinFoeFlow) traffic.flow = 0;
      quiet &= traffic.flow == 0;
    }
    if (std::exchange(junction->quiet, quiet) && quiet) continue;
    SetWaits(*junction);
    for (const MinorTurn& minor : junction->minor_turns) {
      const VehicleQueue& queue = roads_.queues[minor.queue];
      if (!queue.slots.empty() && queue.Earliest() <= now)
        roads_.WakeUnlessWaiting(minor.queue, now);
    }
  }
}

void GapModel::Record(Tick now) {
  for (const Junction& junction : junctions_) {
    if (junction.quiet) continue;
    for (const VehicleQueueId queue : junction.minor_roads) {
      auto least = static_cast<float>(kNever);
      float least_wait = 0;
      for (const MinorTurn& minor : junction.minor_turns) {
        if (minor.queue != queue) continue;
        const float wait = roads_.turn_traffic[minor.id].wait;
        const float whole = wait + roads_.network().turns()[minor.id].delay;
        if (whole < least) std::tie(least, least_wait) = std::pair(whole, wait);
      }
      if (least_wait >= kMinRecordedWait) recorded_.push_back({queue, least, now});
    }
  }
}

// After its minute a wait runs down with the clock, since nobody overtakes.
void GapModel::RaiseDelays(TimeProfile& delays) const {
  for (const auto& [id, wait, from] : recorded_) {
    const VehicleQueue& queue = roads_.queues[id];
    const Seconds first = ToSeconds(from - queue.FreeFlowTime());
    const Seconds end =
        ToSeconds(Floor(from, kMeasurementPeriod) + kMeasurementPeriod - queue.FreeFlowTime());
    auto knot = static_cast<size_t>(
        std::max(0.0, std::ceil((first - delays.start()) / TimeProfile::kKnotSpacing)));
    for (; knot < delays.knots() && delays.TimeOf(knot) < end + wait; ++knot) {
      float& delay = delays.Value(queue.network_queue, knot);
      delay = std::max(delay, wait - static_cast<float>(std::max(0.0, delays.TimeOf(knot) - end)));
    }
  }
}

}  // namespace rollway::sim
