#include <algorithm>
#include <cmath>

#include "core/base/status.h"
#include "core/feeds/parser_parts.h"
#include "core/formats/input.h"
#include "core/formats/values.h"

namespace rollway::feeds {
namespace {

constexpr size_t kMaxRoads = 100;

Direction ReadDirection(const Element& direction) {
  if (const std::optional<double> heading = CompassHeading(direction.text)) {
    return {Direction::Kind::kCompass, *heading};
  }
  const std::string token = Token(direction);
  const bool both =
      token == "none" || token.starts_with("both") || token.find("bound-and-") != std::string::npos;
  return {both ? Direction::Kind::kBoth : Direction::Kind::kUnstated};
}

absl::Status ReadLaneCount(const Element& value, int& count) {
  ASSIGN_OR_RETURN(const std::optional<double> number, value.Number());
  const double lanes = number.value_or(0);
  if (lanes < 0 || lanes > 100 || lanes != std::floor(lanes)) {
    return absl::InvalidArgumentError(value.name + " " + Quoted(value.text) +
                                      " is not a number of lanes");
  }
  count = static_cast<int>(lanes);
  return absl::OkStatus();
}

absl::StatusOr<Impact> ReadRoadImpact(const Element& road, const FeedSettings& settings) {
  using Kind = Impact::Kind;
  Impact impact;
  RETURN_IF_ERROR(ReadLaneCount(road["lanes_closed"], impact.lanes_closed));
  RETURN_IF_ERROR(ReadLaneCount(road["lanes_open"], impact.lanes_open));
  const std::string state = Token(road["state"]);
  const std::vector<std::string> systems = road["impacted_systems"].List();
  const bool spares_traffic = !systems.empty() && std::ranges::count(systems, "road", Lower) == 0;
  if (spares_traffic || state == "all-lanes-open" || state == "open") {
    impact.kind = Kind::kOpen;
  } else if (state == "closed") {
    impact.kind = Kind::kClosed;
  } else if (state == "single-lane-alternating") {
    impact.kind = Kind::kAlternating;
  } else if (state == "some-lanes-closed" || impact.lanes_closed > 0) {
    impact.kind = Kind::kSomeLanes;
  } else if (!state.empty()) {
    return absl::InvalidArgumentError("state " + Quoted(road["state"].text) + " is not known");
  }
  for (const Element& restriction : road["restrictions"].items) {
    if (Token(restriction["restriction_type"]) != "speed") continue;
    ASSIGN_OR_RETURN(impact.speed, ReadSpeedLimit(restriction["value"], settings.speed_unit));
  }
  return impact;
}

// Adds what the prose says of a road for which the feed states nothing. False if it says nothing.
bool AddFromProse(const EventRoad& road, const std::vector<StatedImpact>& prose, Event& event) {
  const size_t before = event.roads.size();
  for (const StatedImpact& stated : prose) {
    EventRoad read{road.name, road.direction, stated.impact};
    read.impact.speed = road.impact.speed;
    if (stated.heading) {
      read.direction = {Direction::Kind::kCompass, *stated.heading};
      const bool other =
          road.direction.kind == Direction::Kind::kCompass &&
          std::abs(std::remainder(road.direction.heading - *stated.heading, 360)) > 45;
      if (other) continue;
    }
    if (std::ranges::count(event.roads, read) == 0) event.roads.push_back(read);
  }
  return event.roads.size() > before;
}

absl::Status ReadRoads(const Element& item, const FeedSettings& settings, Event& event) {
  const std::vector<StatedImpact> prose =
      ImpactsInProse(item["headline"].text + "\n" + item["description"].text);
  const std::vector<Element> unnamed(1);
  const std::vector<Element>& roads = item["roads"].items.empty() ? unnamed : item["roads"].items;
  if (roads.size() > kMaxRoads) return absl::InvalidArgumentError("it names over 100 roads");
  // Prose that comes with a state for some road may well be about that road.
  const bool stateless =
      std::ranges::all_of(roads, [](const Element& r) { return r["state"].empty(); });
  for (const Element& road : roads) {
    EventRoad read{road["name"].text, ReadDirection(road["direction"])};
    ASSIGN_OR_RETURN(read.impact, ReadRoadImpact(road, settings));
    const bool from_prose = stateless && read.impact.kind == Impact::Kind::kUnstated &&
                            AddFromProse(read, prose, event);
    if (from_prose) event.note = "its effect is read from its description";
    if (!from_prose || read.impact.speed) event.roads.push_back(read);
  }
  for (EventRoad& road : event.roads) {
    if (road.impact.kind == Impact::Kind::kAlternating) road.direction = {Direction::Kind::kBoth};
  }
  return absl::OkStatus();
}

}  // namespace

absl::Status ReadOpen511Event(const Element& item, const FeedSettings& settings, Event& event) {
  event.id = item["id"].text;
  event.description = item[item["description"].text.empty() ? "headline" : "description"].text;
  if (const auto time = ReadEventTime("", item["updated"].text, settings.zone); time.ok()) {
    event.updated = *time;
  }
  event.withdrawn = Token(item["status"]) == "archived";
  if (event.withdrawn) return absl::OkStatus();

  absl::TimeZone zone = settings.zone;
  if (!item["timezone"].empty()) {
    ASSIGN_OR_RETURN(zone, ParseTimeZone(item["timezone"].text));
  }
  ASSIGN_OR_RETURN(event.schedule, ReadOpen511Schedule(item, zone));
  ASSIGN_OR_RETURN(event.geometry, ReadGeometry(item["geography"]));
  if (event.geometry.kind == Geometry::Kind::kStops) {  // Here they are separate spots.
    Geometry spots;
    for (const Point point : event.geometry.lines[0]) spots.lines.push_back({point});
    event.geometry = std::move(spots);
  }
  RETURN_IF_ERROR(ReadRoads(item, settings, event));
  if (event.schedule.recurs() && (zone.name() == "UTC" || zone.name().starts_with("Fixed/"))) {
    event.note += event.note.empty() ? "" : "; ";
    event.note += "its hours are read in " + zone.name() + ", so set `timezone` if that is wrong";
  }
  return absl::OkStatus();
}

}  // namespace rollway::feeds
