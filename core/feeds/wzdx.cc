#include <algorithm>
#include <array>

#include "core/base/status.h"
#include "core/feeds/parser_parts.h"
#include "core/formats/input.h"
#include "core/formats/values.h"

namespace rollway::feeds {
namespace {

struct LaneTally {
  int open = 0;  // Alternating lanes included.
  int closed = 0;
  int alternating = 0;
  int car_pool = 0;  // Open or not, and in none of the counts above.
  int local = 0;     // Open ones that admit only local traffic.
};

bool CarriesNoThroughTraffic(std::string_view type) {
  return std::ranges::any_of(
      std::array{"shoulder", "sidewalk", "bike", "parking", "median", "turn"},
      [&](const char* word) { return type.find(word) != type.npos; });
}

struct Admitted {
  bool car_pools = false;
  bool local_traffic = false;
};

// Whom alone the restrictions of an event or a lane admit. Adds doubts for other restrictions.
Admitted ReadRestrictions(const Element& owner, Event& event) {
  Admitted only;
  for (const Element& restriction : owner["restrictions"].items) {
    const std::string type = Token(restriction.text.empty() ? restriction["type"] : restriction);
    if (type.starts_with("hov-")) {
      only.car_pools = true;
    } else if (type == "local-access-only") {
      only.local_traffic = true;
    } else if (type == "travel-peak-hours-only") {
      event.doubts.insert("it allows travel in peak hours only, but does not give the hours");
    } else if (!OneOf(type, {"no-parking", "no-passing"})) {
      event.doubts.insert(kOtherVehiclesDoubt);
    }
  }
  return only;
}

// Counts the general lanes, and those of a type that the standard lacks. Ramps and auxiliary lanes
// count only where no general lane is open, since they then carry the road's traffic. Shoulders,
// paths and turn lanes never do.
LaneTally TallyLanes(const Element& lanes, Event& event) {
  LaneTally general;
  LaneTally others;
  for (const Element& lane : lanes.items) {
    const std::string type = Token(lane["type"]);
    const std::string status = Token(lane["status"]);
    if (CarriesNoThroughTraffic(type)) {
      if (status == "closed" && type.find("turn") != type.npos) {
        event.doubts.insert("it closes a turn lane, which is not modelled");
      }
      continue;
    }
    const bool auxiliary = type.find("exit") != type.npos || type.find("entrance") != type.npos;
    LaneTally& tally = auxiliary ? others : general;
    const Admitted only = ReadRestrictions(lane, event);
    if (only.car_pools || type.starts_with("hov")) {
      ++tally.car_pool;
      continue;
    }
    const bool closed = status == "closed" || status.starts_with("merge-");
    ++(closed ? tally.closed : tally.open);
    tally.local += !closed && only.local_traffic ? 1 : 0;
    tally.alternating += status.starts_with("alternating") ? 1 : 0;
  }
  if (general.open == 0) {
    return {others.open, general.closed + others.closed, others.alternating, general.car_pool,
            others.local};
  }
  if (others.closed > 0) {
    event.doubts.insert("it closes an exit or an entrance beside the road, which is not modelled");
  }
  return general;
}

Impact ImpactOfLanes(const Element& properties, const LaneTally& lanes, Event& event) {
  using Kind = Impact::Kind;
  const std::string stated = Token(properties["vehicle_impact"]);
  // Beside another open lane, one with alternating flow is a reversible lane.
  if ((lanes.alternating == 1 && lanes.open == 1) ||
      OneOf(stated, {"alternating-one-way", "flagging", "temporary-traffic-signal"})) {
    return {Kind::kAlternating, lanes.closed, lanes.closed > 0 ? lanes.open : 0};
  }
  if (lanes.alternating > 0) event.doubts.insert("its reversible lane is counted as open");
  const bool some = stated.starts_with("some-lanes-closed");
  const bool none = stated.starts_with("all-lanes-open");
  if (lanes.open > 0 && lanes.closed + lanes.car_pool > 0) {
    return {.kind = Kind::kSomeLanes,
            .lanes_closed = lanes.closed,
            .lanes_open = lanes.open,
            .lanes_barred = lanes.car_pool};
  }
  // A list of closed lanes alone may leave out the open ones.
  if (lanes.closed > 0 && !none) {
    return {some && lanes.car_pool == 0 ? Kind::kSomeLanes : Kind::kClosed, lanes.closed};
  }
  if (lanes.car_pool > 0)
    event.doubts.insert("it lists only lanes for car pools, which are not modelled");
  // A feed may say that some lanes are closed and list only a shoulder as closed.
  if (none || (!properties["lanes"].empty() && (some || lanes.open > 0))) return {Kind::kOpen};
  return {some ? Kind::kSomeLanes : Kind::kUnstated};
}

Impact ReadLaneImpact(const Element& properties, Event& event) {
  if (Token(properties["vehicle_impact"]) == "all-lanes-closed") return {Impact::Kind::kClosed};
  const Admitted only = ReadRestrictions(properties, event);
  if (only.car_pools) {
    event.doubts.insert("it admits only car pools, and is taken as closed");
    return {Impact::Kind::kClosed};
  }
  const LaneTally lanes = TallyLanes(properties["lanes"], event);
  Impact impact = ImpactOfLanes(properties, lanes, event);
  impact.local_only = only.local_traffic || (lanes.local > 0 && lanes.local == lanes.open);
  if (lanes.local > 0 && !impact.local_only) {
    event.doubts.insert("its lane for local access is counted as open");
  }
  return impact;
}

// CWZ has reference posts, with a unit, where WZDx has mileposts.
std::optional<Metres> MilepostRise(const Element& properties) {
  const bool posts = properties.Find("beginning_reference_post") != nullptr;
  const std::string kind = posts ? "reference_post" : "milepost";
  const std::optional<double> first = ParseNumber(properties["beginning_" + kind].text);
  const std::optional<double> last = ParseNumber(properties["ending_" + kind].text);
  if (!first || !last) return std::nullopt;
  const std::string unit = posts ? Token(properties["reference_post_unit"]) : "miles";
  if (unit == "centimeters") return (*last - *first) / 100;
  if (unit == "inches") return (*last - *first) * *ParseLengthUnit("ft") / 12;
  return (*last - *first) * ParseLengthUnit(unit).value_or(*ParseLengthUnit("mi"));
}

absl::Status ReadWzdxPeriod(const Element& properties, absl::TimeZone zone, Event& event) {
  Period& period = event.schedule.intervals.emplace_back();
  ASSIGN_OR_RETURN(period.start, ReadEventTime("start_date", properties["start_date"].text, zone));
  if (properties["end_date"].empty()) return absl::OkStatus();
  ASSIGN_OR_RETURN(period.end, ReadEventTime("end_date", properties["end_date"].text, zone));
  if (period.end < period.start) return absl::InvalidArgumentError("end_date is before start_date");
  return absl::OkStatus();
}

}  // namespace

absl::Status ReadWzdxEvent(const Element& feature, const FeedSettings& settings, Event& event) {
  const Element& properties = feature["properties"];
  const Element& core = properties.Find("core_details") ? properties["core_details"] : properties;
  event.id = feature["id"].text;
  event.description = core["description"].text;
  event.updated = ReadTimestamp(core["update_date"], settings.zone);
  const std::string status = Token(properties["event_status"]);
  event.withdrawn = status == "completed" || status == "cancelled" || status == "canceled";
  if (event.withdrawn) return absl::OkStatus();

  const std::string type = Token(core["event_type"]);
  if (type == "restriction" && properties["start_date"].empty()) {  // These are permanent.
    event.schedule.intervals = {{.start = absl::UnixEpoch()}};
  } else {
    RETURN_IF_ERROR(ReadWzdxPeriod(properties, settings.zone, event));
  }
  Site& site = event.sites.emplace_back();
  ASSIGN_OR_RETURN(site.geometry, ReadGeometry(feature["geometry"]));
  site.geometry.ordered = true;
  site.geometry.milepost_rise = MilepostRise(properties);

  EventRoad& road = site.roads.emplace_back();
  const std::vector<std::string> names = core["road_names"].List();
  if (!names.empty()) road.name = names[0];
  if (const std::optional<double> heading = CompassHeading(core["direction"].text)) {
    road.direction = {Direction::Kind::kCompass, *heading};
  } else if (Token(core["direction"]).starts_with("both")) {
    road.direction.kind = Direction::Kind::kBoth;
  }
  if (type == "detour") {
    road.impact.kind = Impact::Kind::kOpen;
    event.note = "it is a detour";
    return absl::OkStatus();
  }
  road.impact = ReadLaneImpact(properties, event);
  ASSIGN_OR_RETURN(road.impact.speed,
                   ReadSpeedLimit(properties["reduced_speed_limit_kph"], *ParseSpeedUnit("kph")));
  if (road.impact.kind == Impact::Kind::kClosed &&
      Lower(event.description).find("alternating traffic") != std::string::npos) {
    event.doubts.insert(
        "it closes every lane, though its description speaks of alternating traffic");
  }
  if (Token(properties["work_zone_type"]) == "planned-moving-area") {
    event.doubts.insert("it is the planned area of a moving operation, and counts in full");
  }
  return absl::OkStatus();
}

}  // namespace rollway::feeds
