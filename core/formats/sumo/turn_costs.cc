#include "core/formats/sumo/turn_costs.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <map>
#include <utility>

#include "core/formats/junctions/speed_change.h"

namespace rollway {
namespace {

// SUMO's drivers have no fixed gaps, so these are fitted to SUMO 1.15, at lone junctions and in
// squares of four, with limits from 30 to 70 km/h.
constexpr Seconds kSumoGapToCross = 6;
constexpr Seconds kSumoGapToMerge = 3.7;  // And the time to reach the speed of the foe.
constexpr Seconds kSumoGapAddedAtSignal = 2;
constexpr Seconds kSumoStartUpLag = 0.45;  // Of each vehicle in a queue, beyond its `tau`.
constexpr Seconds kSumoTimeToLook = 1.2;   // What giving way adds to that.
constexpr Seconds kSumoFollowUpAtStop = 6.4;
constexpr Seconds kSumoTimeAtStopLine = 1.7;

class SumoTurnPricer {
 public:
  SumoTurnPricer(const SumoDriver& driver, NetworkFile& network)
      : driver_(driver),
        spec_(network.spec),
        crossings_(network.sumo->crossings),
        rates_{driver.deceleration, driver.acceleration * (1 - (driver.imperfection / 2))} {
    for (size_t place = 0; place < crossings_.size(); ++place) {
      places_[{spec_.movements[place].from, spec_.movements[place].to}] = place;
    }
  }

  void Price(size_t place) {
    Movement& movement = spec_.movements[place];
    const SumoCrossing& crossing = crossings_[place];
    const Link& from = spec_.links[movement.from];
    const MetresPerSecond before = Dawdled(FreeSpeed(from));
    const MetresPerSecond after = Dawdled(FreeSpeed(spec_.links[movement.to]));
    const MetresPerSecond across = SpeedAcross(place);
    // One who may have to give way comes no faster than lets it stop once it can see.
    const MetresPerSecond slowest =
        std::min(across, std::sqrt(2 * driver_.deceleration * crossing.visibility));
    const Seconds stop =
        SpeedChangeLoss(before, 0, after, rates_) - SpeedChangeLoss(before, slowest, after, rates_);
    const Seconds dawdling = before > 0 ? (from.length / before) - from.free_flow_time : 0;
    const double meets_red =
        movement.signal && !movement.on_red ? 1 - movement.signal->GreenShare() : 0;
    movement.delay = dawdling + (across > 0 ? crossing.length / across : 0) +
                     SpeedChangeLoss(before, slowest, after, rates_) +
                     (crossing.stops ? stop + kSumoTimeAtStopLine : meets_red * stop);
    movement.through_cars = std::max(1.0, HeadwayAt(across) * kUsualLaneCapacity);
    movement.gap = {
        .critical = CriticalGap(movement) + (movement.signal ? kSumoGapAddedAtSignal : 0),
        .follow_up = crossing.stops ? kSumoFollowUpAtStop : HeadwayAt(slowest) + kSumoTimeToLook,
        .stop_loss = movement.on_red  ? stop + kSumoTimeAtStopLine
                     : crossing.stops ? 0
                                      : (1 - meets_red) * stop};
    const int lanes = std::popcount(movement.lanes);
    if (crossing.stops) {
      movement.capacity = lanes / kSumoFollowUpAtStop;
    } else if (lanes < from.lanes) {
      movement.capacity = lanes * kUsualLaneCapacity;
    }
  }

  // In SUMO, an opposing vehicle that is held up in its lane leaves no gap either. So a permitted
  // turn also has to wait for the turns that share a lane with the traffic that comes at it.
  void AddFoesInSharedLanes(size_t place) {
    Movement& movement = spec_.movements[place];
    if (!movement.signal || movement.on_red) return;
    for (const auto& foe : std::vector(movement.foes)) {
      const auto opposing = places_.find(foe);
      if (opposing == places_.end() ||
          spec_.links[foe.second].head != spec_.links[movement.from].tail)
        continue;
      const uint32_t lanes = spec_.movements[opposing->second].lanes;
      for (auto other = places_.lower_bound({foe.first, LinkId(0)});
           other != places_.end() && other->first.first == foe.first; ++other) {
        if ((spec_.movements[other->second].lanes & lanes) != 0 &&
            std::ranges::count(movement.foes, other->first) == 0) {
          movement.foes.push_back(other->first);
        }
      }
    }
  }

 private:
  // Each second, a driver drops a random part of what it could have gained.
  MetresPerSecond Dawdled(MetresPerSecond speed) const {
    return speed - (driver_.imperfection * std::min(speed, driver_.acceleration) / 2);
  }

  MetresPerSecond SpeedAcross(size_t place) const {
    const Movement& movement = spec_.movements[place];
    return Dawdled(std::min({crossings_[place].speed, FreeSpeed(spec_.links[movement.from]),
                             FreeSpeed(spec_.links[movement.to])}));
  }

  Seconds HeadwayAt(MetresPerSecond speed) const {
    constexpr MetresPerSecond kCrawl = 1;
    return driver_.reaction_time + kSumoStartUpLag + (driver_.spacing / std::max(kCrawl, speed));
  }

  // The mean over the fastest foes, which are those that go straight on.
  Seconds CriticalGap(const Movement& movement) const {
    constexpr double kAsFast = 0.9;
    const auto speed_of = [&](const std::pair<LinkId, LinkId>& foe) {
      const auto found = places_.find(foe);
      return found == places_.end() ? 0 : SpeedAcross(found->second);
    };
    if (movement.foes.empty()) return kSumoGapToCross;
    const MetresPerSecond fastest = speed_of(std::ranges::max(movement.foes, {}, speed_of));
    Seconds sum = 0;
    double count = 0;
    for (const auto& foe : movement.foes) {
      if (speed_of(foe) < kAsFast * fastest) continue;
      sum += foe.second == movement.to ? kSumoGapToMerge + (speed_of(foe) / driver_.acceleration)
                                       : kSumoGapToCross;
      ++count;
    }
    return sum / count;
  }

  const SumoDriver& driver_;
  NetworkSpec& spec_;
  const std::vector<SumoCrossing>& crossings_;
  const SpeedChangeRates rates_;
  std::map<std::pair<LinkId, LinkId>, size_t> places_;
};

}  // namespace

void PriceSumoTurns(const SumoDriver& driver, NetworkFile& network) {
  SumoTurnPricer pricer(driver, network);
  for (size_t place = 0; place < network.sumo->crossings.size(); ++place) {
    pricer.AddFoesInSharedLanes(place);
    pricer.Price(place);
  }
}

}  // namespace rollway
