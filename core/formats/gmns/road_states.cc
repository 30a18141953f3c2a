#include "core/formats/gmns/road_states.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace rollway {
namespace {

// Segments are measured to a stop line or a kerb, and links between the middles of junctions.
constexpr Metres kAtJunction = 15;

// A stretch of a link that is the same all along.
struct GmnsStretch {
  VehiclesPerSecond capacity() const { return for_cars ? lanes.car_lanes() * lane_capacity : 0; }

  GmnsCrossSection lanes;
  bool for_cars = true;
  VehiclesPerSecond lane_capacity = 0;
  MetresPerSecond speed = 0;
};

class GmnsRoadModel {
 public:
  GmnsRoadModel(const Gmns& gmns, LinkId id, const GmnsVariation& variation)
      : link_(gmns.network.spec.links[id]),
        variation_(variation),
        per_lane_(gmns.capacity_per_lane),
        usual_{{variation.lanes,
                gmns.roads[id].has_lanes ? std::optional(gmns.roads[id].lanes) : std::nullopt,
                gmns.roads[id].lanes},
               gmns.roads[id].for_cars,
               gmns.roads[id].lane_capacity,
               link_.free_flow_time > 0 ? link_.length / link_.free_flow_time : 0} {
    CutIntoPieces(gmns.roads[id]);
  }

  GmnsRoadState At(const GmnsMoment& moment) const {
    GmnsStretch whole = usual_;
    for (const GmnsLaneChange& change : variation_.lane_changes) {
      if (change.times->Holds(moment)) whole.lanes.Change(change.lane);
    }
    for (const GmnsRoadChange& change : variation_.changes) {
      if (!change.times->Holds(moment)) continue;
      if (change.lanes) whole.lanes.SetCount(*change.lanes);
      Apply(change, whole);
    }
    GmnsRoadState state{covered_ ? kNever : whole.capacity(), whole.lanes.car_lanes(), whole.speed,
                        Within(at_head_, whole, moment).lanes.closed_lanes()};
    Seconds extra = 0;
    for (const Piece& piece : pieces_) {
      const GmnsStretch part = Within(piece.segments, whole, moment);
      if (covered_ && part.capacity() < state.capacity) state.lanes = part.lanes.car_lanes();
      state.capacity = std::min(state.capacity, part.capacity());
      if (part.speed != whole.speed) {
        extra += (piece.length / part.speed) - (piece.length / whole.speed);
      }
    }
    if (extra != 0) state.speed = link_.length / ((link_.length / whole.speed) + extra);
    return state;
  }

 private:
  using Segments = std::vector<const GmnsSegment*>;  // From the outermost.

  struct Piece {
    Metres length = 0;
    Segments segments;
  };

  // From the link's tail.
  std::pair<Metres, Metres> EndsOf(const GmnsSegment& segment) const {
    if (segment.reference != link_.head || link_.head == link_.tail) {
      return {segment.start, segment.end};
    }
    return {link_.length - segment.end, link_.length - segment.start};
  }

  void CutIntoPieces(const GmnsRoad& road) {
    Segments all;
    std::set<Metres> cuts;
    bool pocket = false;
    for (const GmnsSegment& segment : variation_.segments) {
      all.push_back(&segment);
      cuts.insert({EndsOf(segment).first, EndsOf(segment).second});
      pocket |= segment.Widens(road);
    }
    std::ranges::stable_sort(all, {},
                             [](const GmnsSegment* each) { return each->start - each->end; });
    for (const GmnsSegment* segment : all) {
      if (EndsOf(*segment).second >= link_.length - kAtJunction) at_head_.push_back(segment);
    }
    Metres left = link_.length;
    for (auto cut = cuts.begin(); cut != cuts.end() && std::next(cut) != cuts.end(); ++cut) {
      Piece piece{std::min(left, *std::next(cut) - *cut)};
      for (const GmnsSegment* segment : all) {
        const auto [start, end] = EndsOf(*segment);
        if (start <= *cut && *cut < end) piece.segments.push_back(segment);
      }
      if (piece.segments.empty()) continue;
      left -= piece.length;
      pieces_.push_back(std::move(piece));
    }
    // A pocket is no more room to drive through, even if it is as long as its link.
    covered_ = !pieces_.empty() && !pocket && left <= std::min(kAtJunction, link_.length / 20);
  }

  void Apply(const GmnsRoadChange& change, GmnsStretch& stretch) const {
    stretch.for_cars = change.for_cars.value_or(stretch.for_cars);
    if (change.capacity) {
      stretch.lane_capacity =
          *change.capacity / (per_lane_ ? 1 : std::max(1.0, stretch.lanes.motor_lanes()));
    }
    if (stretch.speed > 0) stretch.speed = change.speed.value_or(stretch.speed);
  }

  // `outer` is the count of lanes around the segment, and `change` its own row or a timed one.
  static void SetLanes(const GmnsSegment& segment, const GmnsRoadChange& change, double outer,
                       GmnsCrossSection& lanes) {
    const double left = change.added_left.value_or(segment.own.added_left.value_or(0));
    const double right = change.added_right.value_or(segment.own.added_right.value_or(0));
    if (!change.lanes && change.added_left.value_or(0) == 0 &&
        change.added_right.value_or(0) == 0 &&
        (!change.times || (!change.added_left && !change.added_right))) {
      return;
    }
    const double count = change.lanes.value_or(outer + left + right);
    lanes.DropFromLeft(static_cast<int>(std::min(-left, lanes.motor_lanes() - count)));
    lanes.SetCount(count);
  }

  GmnsStretch Within(const Segments& segments, const GmnsStretch& whole,
                     const GmnsMoment& moment) const {
    GmnsStretch part = whole;
    for (const GmnsSegment* segment : segments) {
      const double outer = part.lanes.motor_lanes();
      for (const GmnsLaneChange& change : segment->lane_changes) {
        if (!change.times) part.lanes.Change(change.lane);
      }
      GmnsRoadChange own = segment->own;
      // Lanes that a segment adds or drops are beside those that the link has at the time.
      if (own.lanes && (own.added_left.value_or(0) != 0 || own.added_right.value_or(0) != 0)) {
        *own.lanes += whole.lanes.motor_lanes() - usual_.lanes.motor_lanes();
      }
      SetLanes(*segment, own, outer, part.lanes);
      Apply(own, part);
      for (const GmnsLaneChange& change : segment->lane_changes) {
        if (change.times && change.times->Holds(moment)) part.lanes.Change(change.lane);
      }
      for (const GmnsRoadChange& change : segment->changes) {
        if (!change.times->Holds(moment)) continue;
        SetLanes(*segment, change, outer, part.lanes);
        Apply(change, part);
      }
    }
    return part;
  }

  const Link& link_;
  const GmnsVariation& variation_;
  const bool per_lane_;
  const GmnsStretch usual_;
  std::vector<Piece> pieces_;  // Those that some segment covers.
  Segments at_head_;
  bool covered_ = false;  // Whether the link's own row holds nowhere.
};

}  // namespace

bool GmnsSegment::Widens(const GmnsRoad& road) const {
  return own.added_left > 0.0 || own.added_right > 0.0 || own.lanes > road.lanes;
}

std::set<GmnsTimes> GmnsVariation::Times() const {
  std::set<GmnsTimes> all;
  const auto add = [&](const auto& rows) {
    for (const auto& row : rows) {
      if (row.times) all.insert(*row.times);
    }
  };
  add(lane_changes);
  add(changes);
  for (const GmnsSegment& segment : segments) {
    add(segment.lane_changes);
    add(segment.changes);
  }
  return all;
}

std::vector<GmnsRoadState> GmnsRoadStates(const Gmns& gmns, LinkId link,
                                          const GmnsVariation& variation,
                                          const std::vector<GmnsMoment>& moments) {
  const GmnsRoadModel model(gmns, link, variation);
  std::vector<GmnsRoadState> states;
  states.reserve(moments.size());
  for (const GmnsMoment& moment : moments) states.push_back(model.At(moment));
  return states;
}

}  // namespace rollway
