#include "core/formats/osm/carriageway.h"

#include <algorithm>
#include <utility>

#include "core/formats/osm/access.h"
#include "core/formats/osm/lanes.h"
#include "core/formats/osm/speeds.h"
#include "core/formats/osm/tags.h"
#include "core/formats/values.h"

namespace rollway {
namespace {

constexpr size_t kServiceRank = RankOfClass("service");

// Guesses for a ferry whose tags are silent: about 10 knots, and 50 cars every 10 minutes.
constexpr MetresPerSecond kFerrySpeed = 20 * kKilometrePerHour;
constexpr VehiclesPerSecond kFerryCapacity = PerHour(300);

// Drivers wait for half of the time between two sailings, on average.
Carriageway FerryOf(const OsmTags& way, Metres length, OsmDoubts& doubts) {
  const std::optional<Seconds> duration = ParseOsmDuration(way["duration"]);
  const std::optional<Seconds> interval = ParseOsmDuration(way["interval"]);
  if (!duration) doubts.Note("ferries without a duration, which sail at 20 km/h");
  if (!interval) doubts.Note("ferries without an interval, for which nobody waits");
  length = std::max(length, 1.0);
  const double cars = ParseNumber(way["capacity:motorcar"]).value_or(0);
  return {.rank = RankOfClass("unclassified"),
          .ferry = true,
          .capacity = interval && cars >= 1 && cars <= 1e4 ? cars / *interval : kFerryCapacity,
          .speed = length / (duration.value_or(length / kFerrySpeed) + (interval.value_or(0) / 2))};
}

std::optional<Carriageway> RoadOf(const OsmTags& way, bool forward, OsmDoubts& doubts) {
  Carriageway road{.rank = RankOfRoad(way).value_or(kServiceRank),
                   .ramp = way["highway"].ends_with("_link")};
  const RoadClass& usual = kRoadClasses[road.rank];
  const bool roundabout = IsRoundabout(way);
  CarLanes lanes = LanesForCars(way, forward, road.ramp || roundabout ? 1 : usual.lanes, doubts);
  if (lanes.count == 0) return std::nullopt;
  road.lanes = lanes.count;
  road.arrows = std::move(lanes.arrows);
  road.capacity = PerHour(road.lanes * usual.lane_capacity * (lanes.shared ? 0.5 : 1));
  const double kph = std::min(usual.kph, roundabout ? 30 : road.ramp ? 60 : usual.kph);
  road.speed = SpeedOnRoad(way, forward, kph * kKilometrePerHour, doubts);
  road.service = RankOfRoad(way) >= kServiceRank;
  if (lanes.local || road.service) road.passage.access = LinkAccess::kDestination;
  return road;
}

// `at_one_time` gives what some tags offer. The result has the best of each measure.
template <class AtOneTime>
std::optional<Carriageway> OverTime(const OsmTags& plain, std::span<const TagsAtTimes> parts,
                                    const AtOneTime& at_one_time) {
  if (parts.empty()) return at_one_time(plain);
  std::vector<std::optional<Carriageway>> states;
  std::optional<Carriageway> best;
  for (const TagsAtTimes& part : parts) {
    std::optional<Carriageway>& state = states.emplace_back(at_one_time(part.tags));
    if (!state && part.local_tags) {
      state = at_one_time(*part.local_tags);
      if (state) state->passage.access = std::max(state->passage.access, LinkAccess::kDestination);
    }
    if (!state) continue;
    const Carriageway before = best.value_or(*state);
    if (!best || state->capacity > best->capacity) best = state;
    best->speed = std::max(before.speed, state->speed);
    best->passage.access = std::min(before.passage.access, state->passage.access);
  }
  if (!best) return best;
  const bool ever_public = best->passage.access == LinkAccess::kPublic;
  for (size_t i = 0; i < parts.size(); ++i) {
    const std::optional<Carriageway>& state = states[i];
    OsmLimit limit{.times = parts[i].times,
                   .capacity = state ? state->capacity / best->capacity : 0};
    if (state && state->speed < best->speed) limit.speed = state->speed;
    if (state && ever_public && state->passage.access != LinkAccess::kPublic) {
      limit.closed_to_through_traffic = true;
      best->passage.access = LinkAccess::kPartTime;
    }
    if (limit.capacity < 1 || limit.speed || limit.closed_to_through_traffic)
      best->passage.limits.push_back(std::move(limit));
  }
  return best;
}

}  // namespace

bool MayCarryCars(const OsmTags& way, const NetworkOptions& options) {
  const size_t least = RankOfClass(options.least_road);
  if (const std::optional<size_t> rank = RankOfRoad(way)) return *rank <= least;
  return IsFerry(way) || (kServiceRank <= least && IsPathWithCarTags(way));
}

ByDirection<Carriageway> CarriagewaysOf(const OsmTags& way, Metres length,
                                        const NetworkOptions& options, OsmDoubts& doubts) {
  const std::vector<TagsAtTimes> parts = ResolveConditions(way, options, doubts);
  ByDirection<Carriageway> roads;
  for (const bool forward : {false, true}) {
    roads[forward ? 1 : 0] = OverTime(way, parts, [&](const OsmTags& tags) {
      const CarAccess access = AccessToWay(tags, forward, doubts);
      std::optional<Carriageway> road;
      if (access)
        road = IsFerry(tags) ? FerryOf(tags, length, doubts) : RoadOf(tags, forward, doubts);
      if (!road) return road;
      road->service &= *access == LinkAccess::kPublic;
      road->passage.access = std::max(road->passage.access, *access);
      return road;
    });
  }
  if (roads[0] || roads[1]) {
    NoteUnmodelledTags(way, doubts);
  } else if (FlowOf(way) == OsmFlow::kReversible) {
    doubts.Note("reversible roads whose hours or direction are not given, which are left out");
  } else if (IsFerry(way) && std::ranges::all_of(kCarKeys, [&](std::string_view key) {
               return way[key].empty() || key == "access";
             })) {
    doubts.Note("ferries that do not say whether they take cars, which are left out");
  }
  return roads;
}

ByDirection<OsmPassage> PassagesOf(const OsmTags& node, const NetworkOptions& options,
                                   OsmDoubts& doubts) {
  const std::vector<TagsAtTimes> parts = AccessIsAboutRoad(node)
                                             ? ResolveConditions(node, options, doubts)
                                             : std::vector<TagsAtTimes>();
  ByDirection<OsmPassage> passages;
  for (const bool forward : {false, true}) {
    std::optional<Carriageway> gap = OverTime(node, parts, [&](const OsmTags& tags) {
      const CarAccess access = AccessPastNode(tags, forward, doubts);
      return access ? std::optional(Carriageway{.capacity = 1, .passage = {*access}})
                    : std::nullopt;
    });
    if (gap) passages[forward ? 1 : 0] = std::move(gap->passage);
  }
  return passages;
}

}  // namespace rollway
