// How GMNS links vary along their length and over the week. A link takes its best state, and the
// hours in which it has a worse one become restrictions.

#include <algorithm>
#include <cmath>
#include <set>
#include <tuple>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/base/status.h"
#include "core/formats/file_kind.h"
#include "core/formats/gmns/gmns.h"
#include "core/formats/gmns/time_sets.h"

namespace rollway {
namespace {

// What one row says. Whatever it leaves out stays as it is.
struct RoadChange {
  std::optional<WeeklyHours> hours;
  std::optional<bool> for_cars;
  std::optional<double> lanes;
  double lanes_added = 0;
  std::optional<VehiclesPerSecond> capacity;  // As the files give it, for a lane or for all.
  std::optional<MetresPerSecond> speed;
};

struct SavedRoads {
  VehiclesPerSecond capacity() const { return road.for_cars ? road.lanes * road.lane_capacity : 0; }

  GmnsRoad road;
  MetresPerSecond speed = 0;  // 0 on a link that takes no time.
};

struct RoadSegment {
  Metres length = 0;
  std::vector<RoadChange> changes;
};

class GmnsVariationReader {
 public:
  explicit GmnsVariationReader(Gmns& gmns) : gmns_(gmns), spec_(gmns.network.spec) {}

  absl::Status Read() {
    RETURN_IF_ERROR(EachRow("link_tod.csv", "link_id", &GmnsVariationReader::AddLinkChange));
    if (FindFile(gmns_.options.path, "lane_tod.csv")) {
      RETURN_IF_ERROR(EachRow("lane.csv", "lane_id", &GmnsVariationReader::AddLane));
      RETURN_IF_ERROR(EachRow("lane_tod.csv", "lane_id", &GmnsVariationReader::AddLaneChange));
    }
    RETURN_IF_ERROR(EachRow("segment.csv", "link_id", &GmnsVariationReader::AddSegment));
    RETURN_IF_ERROR(
        EachRow("segment_tod.csv", "segment_id", &GmnsVariationReader::AddSegmentChange));
    for (const auto& [link, variation] : variations_) Settle(link, variation);
    std::map<std::pair<WeeklyHours, Effect>, std::vector<LinkId>> shared;
    for (const auto& [key, days] : days_) {
      auto [link, hours, effect] = key;
      hours.days = days;
      shared[{hours, effect}].push_back(link);
    }
    for (auto& [key, links] : shared) {
      std::vector<SupplyChange>& restrictions = gmns_.network.restrictions;
      restrictions.push_back({.id = absl::StrCat("timetable/", restrictions.size() + 1),
                              .description = "From the network's time-of-day tables",
                              .links = std::move(links),
                              .hours = key.first,
                              .remaining_capacity = key.second.first,
                              .speed = key.second.second});
    }
    return absl::OkStatus();
  }

 private:
  // The share of the capacity that is left, and the speed if it is lower.
  using Effect = std::pair<double, std::optional<MetresPerSecond>>;

  struct Variation {
    std::vector<RoadChange> changes;
    std::vector<size_t> segments;
  };

  struct Lane {
    std::vector<LinkId> links;
    bool for_cars = true;
  };

  Column column(std::string_view name) const { return table_->Find({name}); }

  absl::Status EachRow(std::string_view name, std::string_view key,
                       absl::Status (GmnsVariationReader::*take)(const Row&)) {
    ASSIGN_OR_RETURN(table_, gmns_.Optional(name, {{key}}));
    if (!table_) return absl::OkStatus();
    ASSIGN_OR_RETURN(time_sets_, GmnsTimeSets::Read(gmns_, *table_));
    for (const Row row : table_->rows()) {
      if (name.ends_with("_tod.csv") && row.Blank(column("time_day")) &&
          row.Blank(column("timeday_id"))) {
        return row.Error("the row needs a time_day or a timeday_id");
      }
      RETURN_IF_ERROR((this->*take)(row));
    }
    return absl::OkStatus();
  }

  absl::StatusOr<RoadChange> ReadChange(const Row& row) const {
    RoadChange change;
    ASSIGN_OR_RETURN(change.hours, time_sets_.HoursOf(row));
    if (const Column uses = column("allowed_uses"); !row.Blank(uses))
      change.for_cars = gmns_.AllowsCars(row.Text(uses));
    ASSIGN_OR_RETURN(const double lanes, row.Amount(column("lanes"), -1));
    ASSIGN_OR_RETURN(const double left, row.Number(column("l_lanes_added"), 0));
    ASSIGN_OR_RETURN(const double right, row.Number(column("r_lanes_added"), 0));
    ASSIGN_OR_RETURN(const double capacity, row.Amount(column("capacity"), -1));
    ASSIGN_OR_RETURN(const double speed, row.Amount(column("free_speed"), 0));
    if (std::max({lanes, left, right}) > 1000) return row.Error("there are too many lanes");
    if (lanes >= 0) change.lanes = lanes;
    if (lanes < 0) change.lanes_added = left + right;
    if (capacity >= 0) change.capacity = capacity / gmns_.options.capacity_period;
    if (speed > 0) change.speed = speed * *gmns_.speed_unit;
    return change;
  }

  absl::Status AddLinkChange(const Row& row) {
    ASSIGN_OR_RETURN(const auto* links, gmns_.links.Find(row, column("link_id"), "link.csv"));
    ASSIGN_OR_RETURN(const RoadChange change, ReadChange(row));
    for (const LinkId link : *links) variations_[link].changes.push_back(change);
    return absl::OkStatus();
  }

  absl::Status AddLane(const Row& row) {
    ASSIGN_OR_RETURN(const auto* links, gmns_.links.Find(row, column("link_id"), "link.csv"));
    lanes_[row.Id(column("lane_id"))] = {*links,
                                         gmns_.AllowsCars(row.Text(column("allowed_uses")))};
    return absl::OkStatus();
  }

  // Lane number 0 means that the lane is not there. link_tod.csv may say the same as a count.
  absl::Status AddLaneChange(const Row& row) {
    ASSIGN_OR_RETURN(const Lane* lane, lanes_.Find(row, column("lane_id"), "lane.csv"));
    ASSIGN_OR_RETURN(const RoadChange read, ReadChange(row));
    const bool for_cars =
        read.for_cars.value_or(lane->for_cars) && row.Id(column("lane_num")) != "0";
    if (for_cars == lane->for_cars) return absl::OkStatus();
    for (const LinkId link : lane->links) {
      std::vector<RoadChange>& changes = variations_[link].changes;
      changes.insert(changes.begin(), {.hours = read.hours, .lanes_added = for_cars ? 1.0 : -1.0});
    }
    return absl::OkStatus();
  }

  absl::Status AddSegment(const Row& row) {
    ASSIGN_OR_RETURN(const auto* links, gmns_.links.Find(row, column("link_id"), "link.csv"));
    ASSIGN_OR_RETURN(RoadChange change, ReadChange(row));
    ASSIGN_OR_RETURN(const double start, row.Number(column("start_lr"), 0));
    ASSIGN_OR_RETURN(const double end, row.Number(column("end_lr"), start));
    // Exports write 0 where a segment has no value of its own.
    if (change.capacity == 0.0) change.capacity.reset();
    if (change.lanes == 0.0) change.lanes.reset();
    const Metres unit =
        gmns_.short_length_unit.value_or(gmns_.network.imperial ? *ParseLengthUnit("ft") : 1);
    for (const LinkId link : *links) variations_[link].segments.push_back(segments_.size());
    segment_ids_[row.Id(column("segment_id"))] = segments_.size();
    segments_.push_back({std::abs(end - start) * unit, {change}});
    return absl::OkStatus();
  }

  absl::Status AddSegmentChange(const Row& row) {
    ASSIGN_OR_RETURN(const size_t* segment,
                     segment_ids_.Find(row, column("segment_id"), "segment.csv"));
    ASSIGN_OR_RETURN(segments_[*segment].changes.emplace_back(), ReadChange(row));
    return absl::OkStatus();
  }

  SavedRoads Changed(SavedRoads state, const std::vector<RoadChange>& changes, int day,
                     int minute) const {
    for (const RoadChange& change : changes) {
      if (change.hours && !change.hours->Holds(day, minute)) continue;
      GmnsRoad& road = state.road;
      road.for_cars = change.for_cars.value_or(road.for_cars);
      road.lanes = std::max(0.0, change.lanes.value_or(road.lanes + change.lanes_added));
      if (change.capacity)
        road.lane_capacity =
            *change.capacity / (gmns_.capacity_per_lane ? 1 : std::max(1.0, road.lanes));
      if (state.speed > 0) state.speed = change.speed.value_or(state.speed);
    }
    return state;
  }

  // The narrowest segment sets the capacity, and each takes the time of its own speed.
  SavedRoads StateAt(LinkId id, const Variation& variation, int day, int minute) const {
    const Link& link = spec_.links[id];
    const SavedRoads whole =
        Changed({gmns_.roads[id], link.free_flow_time > 0 ? link.length / link.free_flow_time : 0},
                variation.changes, day, minute);
    SavedRoads result = whole;
    Metres left = link.length;
    Seconds extra = 0;
    for (const size_t place : variation.segments) {
      const SavedRoads part = Changed(whole, segments_[place].changes, day, minute);
      if (part.capacity() < result.capacity()) {
        result.road.lane_capacity = part.capacity() / result.road.lanes;
      }
      if (part.speed == whole.speed) continue;
      const Metres length = std::min(left, segments_[place].length);
      left -= length;
      extra += (length / part.speed) - (length / whole.speed);
    }
    if (extra != 0) result.speed = link.length / ((link.length / whole.speed) + extra);
    return result;
  }

  // The minutes of the day at which a link may change, with both ends of the day.
  std::vector<int> Edges(const Variation& variation) const {
    std::set<int> edges = {0, WeeklyHours::kMinutesInDay};
    const auto add = [&](const std::vector<RoadChange>& changes) {
      for (const RoadChange& change : changes) {
        if (change.hours) edges.insert({change.hours->from, change.hours->to});
      }
    };
    add(variation.changes);
    for (const size_t place : variation.segments) add(segments_[place].changes);
    return {edges.begin(), edges.end()};
  }

  void Settle(LinkId id, const Variation& variation) {
    const std::vector<int> edges = Edges(variation);
    std::vector<SavedRoads> states;
    MetresPerSecond top_speed = 0;
    for (int day = 0; day < 7; ++day) {
      for (size_t i = 0; i + 1 < edges.size(); ++i) {
        states.push_back(StateAt(id, variation, day, edges[i]));
        if (states.back().capacity() > 0) top_speed = std::max(top_speed, states.back().speed);
      }
    }
    const SavedRoads best = std::ranges::max(states, {}, &SavedRoads::capacity);
    Link& link = spec_.links[id];
    link.open = best.capacity() > 0;
    if (!link.open) return;
    if (best.road.lanes != gmns_.roads[id].lanes)
      link.lanes = std::max(1, static_cast<int>(std::lround(best.road.lanes)));
    link.capacity = best.capacity();
    if (top_speed > 0) {
      // The speed at capacity keeps its share of the free speed.
      const Seconds time = link.length / top_speed;
      if (link.free_flow_time > 0) link.slowdown *= time / link.free_flow_time;
      link.free_flow_time = time;
    }
    const auto effect_of = [&](const SavedRoads& state) {
      const bool slower = state.capacity() > 0 && state.speed < top_speed;
      return Effect(state.capacity() / link.capacity,
                    slower ? std::optional(state.speed) : std::nullopt);
    };
    const size_t spans = edges.size() - 1;
    for (size_t first = 0, end = 1; first < states.size(); first = end++) {
      const Effect effect = effect_of(states[first]);
      while (end % spans != 0 && effect_of(states[end]) == effect) ++end;
      if (effect == Effect(1, std::nullopt)) continue;
      const WeeklyHours hours{.from = edges[first % spans], .to = edges[((end - 1) % spans) + 1]};
      days_[{id, hours, effect}] |= 1 << (first / spans);
    }
  }

  Gmns& gmns_;
  NetworkSpec& spec_;
  std::optional<Table> table_;  // The one that is being read.
  GmnsTimeSets time_sets_;
  KeyIndex<Lane> lanes_;
  KeyIndex<size_t> segment_ids_;
  std::vector<RoadSegment> segments_;
  std::map<LinkId, Variation> variations_;
  std::map<std::tuple<LinkId, WeeklyHours, Effect>, uint8_t> days_;
};

}  // namespace

absl::Status ReadGmnsVariations(Gmns& gmns) {
  if (const auto path = FindFile(gmns.options.path, "segment_lane_tod.csv")) {
    Warn(gmns.warnings, path->string(), 0, "is not read; give the lanes in segment_tod.csv");
  }
  return GmnsVariationReader(gmns).Read();
}

}  // namespace rollway
