#include "core/formats/junctions/junction.h"

#include <algorithm>
#include <tuple>
#include <vector>

#include "core/formats/junctions/speed_change.h"
#include "core/formats/network_file.h"

namespace rollway {
namespace {

// All of these are from the Highway Capacity Manual, sixth edition.
constexpr GapAcceptance kAcrossFromMajorRoad{4.1, 2.2};
constexpr GapAcceptance kPermittedAtSignal{4.5, 2.5};
constexpr GapAcceptance kNearSideFromMinorRoad{6.2, 3.3};
constexpr GapAcceptance kStraightFromMinorRoad{6.5, 4};
constexpr GapAcceptance kFarSideFromMinorRoad{7.1, 3.5};
constexpr GapAcceptance kIntoRoundabout{4.98, 2.61};
constexpr Seconds kStopLoss = 5;  // Braking and regaining speed, beyond the time at the line.
constexpr double kNearSideThroughCars = 1.18;
constexpr double kFarSideThroughCars = 1.05;
constexpr SpeedChangeRates kUrbanRates{.braking = 2.04, .acceleration = 1.07};
constexpr MetresPerSecond kTurningSpeed = 6.1;
// The manual's headway at an all-way stop with nobody else there. The critical gap gives about its
// headways with one and two streams across.
constexpr GapAcceptance kAllWayStop{5, 3.9};

bool IsSign(JunctionControl control) { return control > JunctionControl::kNone; }

class Junction {
 public:
  Junction(const NetworkSpec& spec, const JunctionLayout& layout, const JunctionFacts& facts,
           std::span<Movement*> movements)
      : spec_(spec), layout_(layout), facts_(facts) {
    for (Movement* movement : movements) {
      ways_.push_back({movement, {movement->from, movement->to}});
      ways_.back().side = layout.SideOf(ways_.back().ends);
    }
    for (Way& way : ways_) way.standing = StandingOf(way.ends.from);
    for (Way& way : ways_) way.control = ControlOf(way);
  }

  void Apply() {
    for (const Way& way : ways_) {
      Movement& movement = *way.movement;
      if (movement.foes.empty()) {
        for (const Way& other : ways_) {
          if (other.ends.from != way.ends.from && GivesWay(way, other)) {
            movement.foes.emplace_back(other.ends.from, other.ends.to);
          }
        }
      }
      Price(way);
    }
    for (const Way& way : ways_) KeepToInnerLane(way);
  }

 private:
  // Greater for the more major road.
  using Standing = std::tuple<bool, int, bool, int>;

  struct Way {
    Movement* movement = nullptr;
    JunctionLayout::Way ends;
    TurnSide side = TurnSide::kStraight;
    Standing standing;
    JunctionControl control = JunctionControl::kUnknown;
  };

  // A roundabout comes first, then the higher class, then a road that runs on, then the wider one.
  Standing StandingOf(LinkId from) const {
    const Link& link = spec_.links[from];
    const bool ramp = link.road_class == 1 && !link.freeway;
    const bool runs_on = std::ranges::any_of(ways_, [&](const Way& way) {
      return way.ends.from == from && way.side == TurnSide::kStraight;
    });
    const bool opposed = std::ranges::any_of(
        ways_, [&](const Way& way) { return layout_.Opposite(from, way.ends.from); });
    int lanes = link.lanes;
    for (const Way& way : ways_) {
      if (layout_.Opposite(from, way.ends.from)) {
        lanes = std::max(lanes, spec_.links[way.ends.from].lanes);
      }
    }
    const int road_class = ramp ? kCollectorClass : link.road_class;
    return {link.roundabout, road_class == 0 ? -UINT8_MAX : -road_class, runs_on || opposed, lanes};
  }

  // A sign that is given for the node stands on its minor roads. If there are none, a stop is for
  // all.
  JunctionControl ControlOf(const Way& way) const {
    const JunctionControl own = spec_.links[way.ends.from].control;
    if (facts_.stop_signs->contains({way.ends.from, way.ends.to})) return JunctionControl::kStop;
    if (way.movement->yields && !way.movement->signal && !IsSign(own))
      return JunctionControl::kGiveWay;
    if (own != JunctionControl::kUnknown) return own;
    if (facts_.control > JunctionControl::kStop) return facts_.control;
    const bool signs_are_placed = std::ranges::any_of(ways_, [&](const Way& other) {
      return other.movement->yields || IsSign(spec_.links[other.ends.from].control);
    });
    if (signs_are_placed || !IsSign(facts_.control)) return JunctionControl::kUnknown;
    const auto [least, most] = std::ranges::minmax(ways_, {}, &Way::standing);
    if (way.standing < most.standing) return facts_.control;
    return least.standing == most.standing && facts_.control == JunctionControl::kStop
               ? JunctionControl::kAllWayStop
               : JunctionControl::kUnknown;
  }

  bool GivesWay(const Way& way, const Way& other) const {
    if (way.control == JunctionControl::kMiniRoundabout) {
      return layout_.CirclesPast(other.ends, way.ends.from);
    }
    if (!layout_.Meet(way.ends, other.ends)) return false;
    const bool opposite = layout_.Opposite(way.ends.from, other.ends.from);
    if (way.movement->signal) {
      return way.movement->on_red ? !other.movement->on_red : opposite && way.side > other.side;
    }
    if (way.control == JunctionControl::kAllWayStop) return true;
    // A ramp has a lane in which to gain speed, and takes the room that is left.
    if (spec_.links[way.ends.to].freeway && way.control != JunctionControl::kStop) return false;
    const bool has_sign = IsSign(way.control);
    if (has_sign != IsSign(other.control)) return has_sign;
    if (facts_.has_signal) return false;
    if (opposite && way.side != other.side && (has_sign || !Circles(way)) &&
        std::get<1>(way.standing) == std::get<1>(other.standing)) {
      return way.side > other.side;
    }
    if (!has_sign && Circles(way) != Circles(other)) return Circles(other);
    const bool slip_road = way.ends.to == other.ends.to && way.side == TurnSide::kStraight &&
                           other.side == TurnSide::kStraight;
    if (!has_sign && slip_road) return false;
    if (way.standing != other.standing) return way.standing < other.standing;
    return opposite ? way.side > other.side : layout_.OnNearSideOf(other.ends.from, way.ends.from);
  }

  bool Circles(const Way& way) const { return spec_.links[way.ends.from].roundabout; }

  bool OnMinorRoad(const Way& way) const {
    return IsSign(way.control) || std::ranges::any_of(way.movement->foes, [&](const auto& foe) {
             return !layout_.Opposite(way.ends.from, foe.first);
           });
  }

  GapAcceptance GapOf(const Way& way) const {
    if (way.movement->signal) {
      return way.movement->on_red ? kNearSideFromMinorRoad : kPermittedAtSignal;
    }
    if (way.control == JunctionControl::kAllWayStop) return kAllWayStop;
    if (way.control == JunctionControl::kMiniRoundabout || spec_.links[way.ends.to].roundabout) {
      return kIntoRoundabout;
    }
    if (!OnMinorRoad(way)) return kAcrossFromMajorRoad;
    return way.side == TurnSide::kNear  ? kNearSideFromMinorRoad
           : way.side == TurnSide::kFar ? kFarSideFromMinorRoad
                                        : kStraightFromMinorRoad;
  }

  // The manual's delay for a vehicle that stops is its time at the line, and kStopLoss.
  void Price(const Way& way) const {
    Movement& movement = *way.movement;
    const Link& from = spec_.links[movement.from];
    const Link& to = spec_.links[movement.to];
    const bool gives_way = !movement.foes.empty() || movement.on_red;
    const bool stops = !movement.signal && (way.control == JunctionControl::kStop ||
                                            way.control == JunctionControl::kAllWayStop);
    const bool turns = way.side != TurnSide::kStraight && !Circles(way) && HasChoice(way);
    const GapAcceptance gap = GapOf(way);
    const Seconds stopping = kStopLoss + gap.follow_up;
    Seconds delay = 0;
    if (stops) {
      delay = stopping;
    } else if (turns || (gives_way && !movement.signal && OnMinorRoad(way))) {
      const MetresPerSecond after = FreeSpeed(to.roundabout ? from : to);
      delay =
          std::min(stopping, SpeedChangeLoss(FreeSpeed(from), kTurningSpeed, after, kUrbanRates));
    }
    if (movement.delay == 0) movement.delay = delay;
    if (gives_way && movement.gap == GapAcceptance()) {
      movement.gap = {gap.critical, gap.follow_up, std::max(0.0, stopping - movement.delay)};
    }
    movement.yields |= (gives_way || IsSign(way.control)) && !movement.signal &&
                       way.control != JunctionControl::kAllWayStop;
    if (movement.capacity > 0) return;
    if (stops && !gives_way) movement.capacity = from.lanes / gap.follow_up;
    if (turns && movement.signal) {
      movement.through_cars =
          way.side == TurnSide::kNear ? kNearSideThroughCars : kFarSideThroughCars;
    }
  }

  // A road that merely bends is no turn.
  bool HasChoice(const Way& way) const {
    return std::ranges::any_of(ways_, [&](const Way& other) {
      return other.ends.to != way.ends.to ? other.ends.from == way.ends.from
                                          : other.ends.from != way.ends.from;
    });
  }

  // Where no lanes are given, one who waits to turn across a wide road leaves its other lanes free.
  void KeepToInnerLane(const Way& way) const {
    const int lanes = spec_.links[way.ends.from].lanes;
    if (lanes < 2 || way.side != TurnSide::kFar || way.movement->foes.empty()) return;
    bool passed = false;
    for (const Way& other : ways_) {
      if (other.ends.from != way.ends.from) continue;
      if (other.movement->lanes != 0) return;
      passed |= other.side == TurnSide::kStraight;
    }
    for (const Way& other : ways_) {
      if (!passed || other.ends.from != way.ends.from) continue;
      other.movement->lanes = LaneBits(1, other.side == TurnSide::kFar ? 1 : lanes);
    }
  }

  const NetworkSpec& spec_;
  const JunctionLayout& layout_;
  const JunctionFacts& facts_;
  std::vector<Way> ways_;
};

}  // namespace

void ApplyJunctionRules(const NetworkSpec& spec, const JunctionLayout& layout,
                        const JunctionFacts& facts, std::span<Movement*> movements) {
  Junction(spec, layout, facts, movements).Apply();
}

}  // namespace rollway
