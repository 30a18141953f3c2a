#include <algorithm>
#include <array>

#include "core/base/status.h"
#include "core/feeds/parser_parts.h"
#include "core/formats/input.h"
#include "core/formats/values.h"

namespace rollway::feeds {
namespace {

struct LaneTally {
  int open = 0;
  int closed = 0;
  bool alternating = false;
};

bool CarriesNoThroughTraffic(std::string_view type) {
  return std::ranges::any_of(
      std::array{"shoulder", "sidewalk", "bike", "parking", "median", "turn"},
      [&](const char* word) { return type.find(word) != type.npos; });
}

// Counts the general lanes, and those of a type that the standard lacks. Ramps and auxiliary lanes
// count only where no general lane is open, since they then carry the road's traffic. Shoulders,
// paths and turn lanes never do.
LaneTally TallyLanes(const Element& lanes) {
  LaneTally general;
  LaneTally others;
  for (const Element& lane : lanes.items) {
    const std::string type = Token(lane["type"]);
    const std::string status = Token(lane["status"]);
    if (CarriesNoThroughTraffic(type)) continue;
    const bool auxiliary = type.find("exit") != type.npos || type.find("entrance") != type.npos;
    LaneTally& tally = auxiliary ? others : general;
    ++(status == "closed" || status.starts_with("merge-") ? tally.closed : tally.open);
    tally.alternating |= status.starts_with("alternating");
  }
  if (general.open > 0) return general;
  return {others.open, general.closed + others.closed, others.alternating};
}

Impact ReadLaneImpact(const Element& properties) {
  using Kind = Impact::Kind;
  const std::string stated = Token(properties["vehicle_impact"]);
  const LaneTally lanes = TallyLanes(properties["lanes"]);
  if (stated == "all-lanes-closed") return {Kind::kClosed};
  if (lanes.alternating || stated == "alternating-one-way" || stated == "flagging" ||
      stated == "temporary-traffic-signal") {
    return {Kind::kAlternating, lanes.closed, lanes.closed > 0 ? lanes.open : 0};
  }
  const bool some = stated.starts_with("some-lanes-closed");
  const bool none = stated.starts_with("all-lanes-open");
  if (lanes.closed > 0 && lanes.open > 0) return {Kind::kSomeLanes, lanes.closed, lanes.open};
  // A list of closed lanes alone may leave out the open ones.
  if (lanes.closed > 0 && !none) return {some ? Kind::kSomeLanes : Kind::kClosed, lanes.closed};
  // A feed may say that some lanes are closed and list only a shoulder as closed.
  if (none || (!properties["lanes"].empty() && (some || lanes.open > 0))) return {Kind::kOpen};
  return {some ? Kind::kSomeLanes : Kind::kUnstated};
}

std::string WzdxNote(const Element& properties, const Event& event) {
  for (const Element& restriction : properties["restrictions"].items) {
    if (Token(restriction["type"]) == "local-access-only") {
      return "it allows local access only, which is not modelled";
    }
  }
  if (event.roads[0].impact.kind == Impact::Kind::kClosed &&
      Lower(event.description).find("alternating traffic") != std::string::npos) {
    return "it closes every lane, though its description speaks of alternating traffic";
  }
  return "";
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
  if (const auto time = ReadEventTime("", core["update_date"].text, settings.zone); time.ok()) {
    event.updated = *time;
  }
  const std::string status = Token(properties["event_status"]);
  event.withdrawn = status == "completed" || status == "cancelled" || status == "canceled";
  if (event.withdrawn) return absl::OkStatus();

  RETURN_IF_ERROR(ReadWzdxPeriod(properties, settings.zone, event));
  ASSIGN_OR_RETURN(event.geometry, ReadGeometry(feature["geometry"]));
  event.geometry.ordered = true;
  const std::optional<double> first = ParseNumber(properties["beginning_milepost"].text);
  const std::optional<double> last = ParseNumber(properties["ending_milepost"].text);
  if (first && last) event.geometry.milepost_rise = (*last - *first) * *ParseLengthUnit("mi");

  EventRoad& road = event.roads.emplace_back();
  const std::vector<std::string> names = core["road_names"].List();
  if (!names.empty()) road.name = names[0];
  if (const std::optional<double> heading = CompassHeading(core["direction"].text)) {
    road.direction = {Direction::Kind::kCompass, *heading};
  } else if (Token(core["direction"]).starts_with("both")) {
    road.direction.kind = Direction::Kind::kBoth;
  }
  if (Token(core["event_type"]) == "detour") {
    road.impact.kind = Impact::Kind::kOpen;
    event.note = "it is a detour";
    return absl::OkStatus();
  }
  road.impact = ReadLaneImpact(properties);
  ASSIGN_OR_RETURN(road.impact.speed,
                   ReadSpeedLimit(properties["reduced_speed_limit_kph"], *ParseSpeedUnit("kph")));
  event.note = WzdxNote(properties, event);
  return absl::OkStatus();
}

}  // namespace rollway::feeds
