// Reads how GMNS links vary across their lanes, along their length and over time. A link takes its
// best state, and the hours in which it has a worse one go into the timetable.

#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

#include "core/base/status.h"
#include "core/formats/gmns/gmns.h"
#include "core/formats/gmns/road_states.h"
#include "core/formats/gmns/time_sets.h"

namespace rollway {
namespace {

constexpr size_t kMaxRowsOfLink = 1000;  // Of its lanes, and of its segments.
constexpr Metres kShortestSegment = 1e-6;

class GmnsVariationReader {
 public:
  explicit GmnsVariationReader(Gmns& gmns) : gmns_(gmns), spec_(gmns.network.spec) {}

  absl::Status Read() {
    using Self = GmnsVariationReader;
    RETURN_IF_ERROR(EachRow("link_tod.csv", "link_id", &Self::AddLinkChange));
    RETURN_IF_ERROR(EachRow("lane.csv", "link_id", &Self::AddLane));
    RETURN_IF_ERROR(EachRow("lane_tod.csv", "lane_id", &Self::AddLaneChange));
    RETURN_IF_ERROR(EachRow("segment.csv", "link_id", &Self::AddSegment));
    RETURN_IF_ERROR(EachRow("segment_tod.csv", "segment_id", &Self::AddSegmentChange));
    RETURN_IF_ERROR(EachRow("segment_lane.csv", "segment_id", &Self::AddSegmentLane));
    RETURN_IF_ERROR(
        EachRow("segment_lane_tod.csv", "segment_lane_id", &Self::AddSegmentLaneChange));
    for (const auto& [first, varied] : roads_) {
      if (!Matters(varied)) continue;
      for (const LinkId link : *varied.links) RETURN_IF_ERROR(Settle(link, varied));
    }
    return absl::OkStatus();
  }

 private:
  struct VariedRoad : GmnsVariation {
    const std::vector<LinkId>* links = nullptr;
  };

  // What an id of a lane, a segment or a segment's lane stands for.
  struct RoadPart {
    VariedRoad* road = nullptr;
    size_t segment = 0;
    size_t lane = 0;  // Its key.
  };

  struct Columns {
    explicit Columns(const Table& table) : table(table) {}
    Column Find(std::string_view name) const { return table.Find({name}); }

    const Table& table;
    Column link = Find("link_id");
    Column lane = Find("lane_id");
    Column segment = Find("segment_id");
    Column segment_lane = Find("segment_lane_id");
    Column parent = Find("parent_lane_id");
    Column number = Find("lane_num");
    Column uses = Find("allowed_uses");
    Column lanes = Find("lanes");
    Column left = Find("l_lanes_added");
    Column right = Find("r_lanes_added");
    Column left_barrier = Find("l_barrier");
    Column right_barrier = Find("r_barrier");
    Column capacity = Find("capacity");
    Column speed = Find("free_speed");
    Column toll = Find("toll");
    Column reference = Find("ref_node_id");
    Column start = Find("start_lr");
    Column end = Find("end_lr");
  };

  absl::Status EachRow(std::string_view name, std::string_view key,
                       absl::Status (GmnsVariationReader::*take)(const Row&, const Columns&)) {
    ASSIGN_OR_RETURN(const std::optional<Table> table, gmns_.Optional(name, {{key}}));
    if (!table) return absl::OkStatus();
    const Columns columns(*table);
    std::optional<GmnsTimeSets> time_sets;
    if (name.ends_with("_tod.csv")) {
      ASSIGN_OR_RETURN(time_sets, GmnsTimeSets::Read(gmns_, *table));
    }
    times_.reset();
    for (const Row row : table->rows()) {
      if (time_sets) {
        ASSIGN_OR_RETURN(times_, time_sets->TimesOf(row));
        if (!times_) return row.Error("the row needs a time_day or a timeday_id");
      }
      doubts_.AddToll(row, columns.toll);
      RETURN_IF_ERROR((this->*take)(row, columns));
    }
    doubts_.Report(table->file(), gmns_.warnings);
    return absl::OkStatus();
  }

  // A network that is cut out of a larger one often keeps all the lanes of that.
  absl::Status Skip(const Row& row, const std::string& cause) {
    doubts_.Add(row, cause + ", so the row is left out");
    return absl::OkStatus();
  }

  absl::StatusOr<VariedRoad*> RoadOf(const Row& row, const Columns& columns) {
    ASSIGN_OR_RETURN(const auto* links, gmns_.links.Find(row, columns.link, "link.csv"));
    VariedRoad& road = roads_[links->front()];
    road.links = links;
    if (std::max(road.lanes.size(), road.segments.size()) == kMaxRowsOfLink) {
      return row.Error(columns.link, "has over 1,000 lanes or segments");
    }
    return &road;
  }

  const GmnsRoad& OwnRowOf(const VariedRoad& road) const {
    return gmns_.roads[road.links->front()];
  }

  absl::StatusOr<GmnsRoadChange> ReadChange(const Row& row, const Columns& columns) const {
    GmnsRoadChange change{times_};
    if (!row.Blank(columns.uses)) change.for_cars = gmns_.AllowsCars(row.Text(columns.uses));
    ASSIGN_OR_RETURN(const double lanes, row.Amount(columns.lanes, -1));
    ASSIGN_OR_RETURN(const double left, row.Number(columns.left, 0));
    ASSIGN_OR_RETURN(const double right, row.Number(columns.right, 0));
    ASSIGN_OR_RETURN(const double capacity, row.Amount(columns.capacity, -1));
    ASSIGN_OR_RETURN(const double speed, row.Amount(columns.speed, 0));
    if (std::max({lanes, std::abs(left), std::abs(right)}) > 1000) {
      return row.Error("there are too many lanes");
    }
    if (lanes >= 0) change.lanes = lanes;
    if (!row.Blank(columns.left)) change.added_left = left;
    if (!row.Blank(columns.right)) change.added_right = right;
    if (capacity >= 0) change.capacity = capacity / gmns_.options.capacity_period;
    if (speed > 0) change.speed = speed * *gmns_.speed_unit;
    return change;
  }

  absl::StatusOr<GmnsLaneChange> ReadLane(const Row& row, const Columns& columns,
                                          const VariedRoad& road, size_t key) {
    GmnsLaneChange change{times_, {key}};
    GmnsCrossSection::LaneChange& lane = change.lane;
    if (!row.Blank(columns.uses)) lane.access = gmns_.uses.Judge(row.Text(columns.uses));
    if (row.Blank(columns.number)) return change;
    ASSIGN_OR_RETURN(lane.number, row.Integer(columns.number));
    if (*lane.number < -1000 || *lane.number > 1000) {
      return row.Error(columns.number, "is not from -1000 to 1000");
    }
    const auto bars = [&](Column side) {
      return !row.Blank(side) && Lower(row.Text(side)) != "none";
    };
    if (lane.access.value_or(GmnsAccess::kCars) == GmnsAccess::kCars &&
        ((lane.number > 1 && bars(columns.left_barrier)) ||
         (lane.number < OwnRowOf(road).lanes && bars(columns.right_barrier)))) {
      doubts_.Add(row, "a barrier between lanes is not modelled, so cars may cross it");
    }
    return change;
  }

  absl::Status AddLinkChange(const Row& row, const Columns& columns) {
    ASSIGN_OR_RETURN(VariedRoad* const road, RoadOf(row, columns));
    ASSIGN_OR_RETURN(road->changes.emplace_back(), ReadChange(row, columns));
    return absl::OkStatus();
  }

  absl::Status AddLane(const Row& row, const Columns& columns) {
    if (!gmns_.links.Find(row, columns.link, "").ok())
      return Skip(row, "link_id is not in link.csv");
    ASSIGN_OR_RETURN(VariedRoad* const road, RoadOf(row, columns));
    ASSIGN_OR_RETURN(const GmnsLaneChange read, ReadLane(row, columns, *road, ++last_key_));
    road->lanes.push_back({last_key_,
                           read.lane.number.value_or(static_cast<int>(road->lanes.size()) + 1),
                           read.lane.access.value_or(GmnsAccess::kCars)});
    if (!row.Blank(columns.lane)) lanes_[row.Id(columns.lane)] = {.road = road, .lane = last_key_};
    return absl::OkStatus();
  }

  absl::Status AddLaneChange(const Row& row, const Columns& columns) {
    ASSIGN_OR_RETURN(const RoadPart* part, lanes_.Find(row, columns.lane, "lane.csv"));
    ASSIGN_OR_RETURN(part->road->lane_changes.emplace_back(),
                     ReadLane(row, columns, *part->road, part->lane));
    return absl::OkStatus();
  }

  absl::Status AddSegment(const Row& row, const Columns& columns) {
    ASSIGN_OR_RETURN(VariedRoad* const road, RoadOf(row, columns));
    segments_[row.Id(columns.segment)] = {road, road->segments.size()};
    GmnsSegment& segment = road->segments.emplace_back();
    ASSIGN_OR_RETURN(segment.own, ReadChange(row, columns));
    // Exports write 0 where a segment has no value of its own.
    if (segment.own.capacity == 0.0) segment.own.capacity.reset();
    if (segment.own.lanes == 0.0) {
      segment.own.lanes = segment.own.added_left = segment.own.added_right = std::nullopt;
    }
    const auto reference = gmns_.nodes.Find(row, columns.reference, "node.csv");
    segment.reference = reference.ok() ? **reference : spec_.links[road->links->front()].tail;
    ASSIGN_OR_RETURN(const double start, row.Number(columns.start, 0));
    ASSIGN_OR_RETURN(const double end, row.Number(columns.end, start));
    if (std::max(std::abs(start), std::abs(end)) > 1e8) return row.Error("the segment is too long");
    const Metres unit =
        gmns_.short_length_unit.value_or(gmns_.network.imperial ? *ParseLengthUnit("ft") : 1);
    segment.start = std::min(start, end) * unit;
    segment.end = std::max(std::max(start, end) * unit, segment.start + kShortestSegment);
    return absl::OkStatus();
  }

  absl::Status AddSegmentChange(const Row& row, const Columns& columns) {
    ASSIGN_OR_RETURN(const RoadPart* part, segments_.Find(row, columns.segment, "segment.csv"));
    ASSIGN_OR_RETURN(part->road->segments[part->segment].changes.emplace_back(),
                     ReadChange(row, columns));
    return absl::OkStatus();
  }

  // A lane without a parent is a new one, unless its segment has no room for that.
  size_t KeyOfOrphan(VariedRoad& road, GmnsSegment& segment, std::optional<int> number) {
    GmnsRoadChange& own = segment.own;
    if (number == 0 && !own.lanes && !own.added_left && !own.added_right) own.added_right = -1;
    if (number.value_or(0) <= 0 || segment.Widens(OwnRowOf(road))) return ++last_key_;
    const auto listed = std::ranges::find(road.lanes, *number, &GmnsCrossSection::Lane::number);
    if (listed != road.lanes.end()) return listed->key;
    if (*number <= OwnRowOf(road).lanes) road.lanes.push_back({last_key_ + 1, *number});
    return ++last_key_;
  }

  absl::Status AddSegmentLane(const Row& row, const Columns& columns) {
    const RoadPart* const part = segments_.Find(row, columns.segment, "").value_or(nullptr);
    if (part == nullptr) return Skip(row, "segment_id is not in segment.csv");
    GmnsSegment& segment = part->road->segments[part->segment];
    if (segment.lane_changes.size() == kMaxRowsOfLink) {
      return row.Error(columns.segment, "has over 1,000 lanes");
    }
    ASSIGN_OR_RETURN(GmnsLaneChange change, ReadLane(row, columns, *part->road, 0));
    if (!row.Blank(columns.parent)) {
      const auto parent = lanes_.Find(row, columns.parent, "lane.csv");
      if (parent.ok() && (*parent)->road == part->road) change.lane.key = (*parent)->lane;
      if (change.lane.key == 0)
        doubts_.Add(row, "parent_lane_id is no lane of the link, and is ignored");
    }
    if (change.lane.key == 0)
      change.lane.key = KeyOfOrphan(*part->road, segment, change.lane.number);
    segment_lanes_[row.Id(columns.segment_lane)] = {part->road, part->segment, change.lane.key};
    segment.lane_changes.push_back(std::move(change));
    return absl::OkStatus();
  }

  absl::Status AddSegmentLaneChange(const Row& row, const Columns& columns) {
    ASSIGN_OR_RETURN(const RoadPart* part,
                     segment_lanes_.Find(row, columns.segment_lane, "segment_lane.csv"));
    ASSIGN_OR_RETURN(part->road->segments[part->segment].lane_changes.emplace_back(),
                     ReadLane(row, columns, *part->road, part->lane));
    return absl::OkStatus();
  }

  // Many networks list every lane, and say nothing new by it.
  bool Matters(const VariedRoad& road) const {
    return !road.changes.empty() || !road.lane_changes.empty() || !road.segments.empty() ||
           !OwnRowOf(road).has_lanes ||
           std::ranges::any_of(road.lanes, [](const GmnsCrossSection::Lane& lane) {
             return lane.access != GmnsAccess::kCars || lane.number <= 0;
           });
  }

  absl::Status Settle(LinkId id, const GmnsVariation& variation) {
    Link& link = spec_.links[id];
    ASSIGN_OR_RETURN(GmnsCases* const cases, gmns_.CasesOf(variation.Times(), id));
    const std::vector<GmnsRoadState> states =
        GmnsRoadStates(gmns_, id, variation, cases->moments());
    const GmnsRoadState best = std::ranges::max(states, {}, &GmnsRoadState::capacity);
    link.open = best.capacity > 0;
    if (!link.open) return absl::OkStatus();
    link.lanes = std::max(1, static_cast<int>(std::lround(best.lanes)));
    link.capacity = best.capacity;
    MetresPerSecond top_speed = 0;
    uint32_t always_closed = ~0U;
    for (const GmnsRoadState& state : states) {
      if (state.capacity > 0) top_speed = std::max(top_speed, state.speed);
      always_closed &= state.closed_lanes;
    }
    if (top_speed > 0 && top_speed != link.length / link.free_flow_time) {
      // The speed at capacity keeps its share of the free speed.
      const Seconds time = link.length / top_speed;
      link.slowdown *= time / link.free_flow_time;
      link.free_flow_time = time;
    }
    std::vector<GmnsTimetable::Effect> effects;
    std::vector<uint32_t> closed;
    for (const GmnsRoadState& state : states) {
      const bool slower = state.capacity > 0 && state.speed < top_speed;
      effects.emplace_back(state.capacity / link.capacity,
                           slower ? std::optional(state.speed) : std::nullopt);
      closed.push_back(state.closed_lanes);
    }
    for (const auto& [times, effect] : cases->Periods(effects, {1, std::nullopt})) {
      gmns_.timetable.Restrict(id, times, effect);
    }
    gmns_.roads[id].closed_lanes = always_closed;
    gmns_.roads[id].closed_at_times = cases->Periods(closed, always_closed);
    return absl::OkStatus();
  }

  Gmns& gmns_;
  NetworkSpec& spec_;
  std::optional<GmnsTimes> times_;  // Of the row that is being read.
  RowDoubts doubts_;
  std::map<LinkId, VariedRoad> roads_;  // By the first of their links.
  KeyIndex<RoadPart> lanes_;
  KeyIndex<RoadPart> segments_;
  KeyIndex<RoadPart> segment_lanes_;
  size_t last_key_ = 0;
};

}  // namespace

absl::Status ReadGmnsVariations(Gmns& gmns) { return GmnsVariationReader(gmns).Read(); }

}  // namespace rollway
