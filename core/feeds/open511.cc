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

absl::StatusOr<Impact> ReadRoadImpact(const Element& road, MetresPerSecond speed_unit,
                                      Event& event) {
  using Kind = Impact::Kind;
  ASSIGN_OR_RETURN(const std::optional<int> closed, ReadLaneCount(road["lanes_closed"]));
  ASSIGN_OR_RETURN(const std::optional<int> open, ReadLaneCount(road["lanes_open"]));
  Impact impact{.lanes_closed = closed.value_or(0), .lanes_open = open.value_or(0)};
  const std::string state = Token(road["state"]);
  const std::vector<std::string> systems = road["impacted_systems"].List();
  if (state == "all-lanes-open" || state == "open") {
    impact.kind = Kind::kOpen;
  } else if (!systems.empty() && std::ranges::count(systems, "road", Lower) == 0) {
    impact.kind = Kind::kOpen;
    if (!state.empty())
      event.doubts.insert("its state is not applied, as impacted_systems lacks ROAD");
  } else if (state == "closed") {
    impact.kind = Kind::kClosed;
  } else if (state == "single-lane-alternating") {
    impact.kind = Kind::kAlternating;
  } else if (state == "some-lanes-closed" || impact.lanes_closed > 0) {
    impact.kind = Kind::kSomeLanes;
  } else if (!state.empty()) {
    return absl::InvalidArgumentError("state " + Quoted(road["state"].text) + " is not known");
  } else if (impact.lanes_open > 0) {
    impact.kind = Kind::kSomeLanes;
    impact.lanes_barred = kMaxFeedLanes;
  }
  for (const Element& restriction : road["restrictions"].items) {
    if (Token(restriction["restriction_type"]) != "speed") {
      event.doubts.insert(kOtherVehiclesDoubt);
      continue;
    }
    ASSIGN_OR_RETURN(const auto speed, ReadSpeedLimit(restriction["value"], speed_unit));
    if (speed) impact.speed = std::min(*speed, impact.speed.value_or(*speed));
  }
  return impact;
}

// Adds what the prose says of a road for which the feed states nothing. False if it says nothing.
bool AddFromProse(const EventRoad& road, const std::vector<StatedImpact>& prose, Site& site) {
  const size_t before = site.roads.size();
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
    if (std::ranges::count(site.roads, read) == 0) site.roads.push_back(read);
  }
  return site.roads.size() > before;
}

absl::Status ReadRoads(const Element& item, MetresPerSecond speed_unit, Event& event) {
  Site& site = event.sites[0];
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
    ASSIGN_OR_RETURN(read.impact, ReadRoadImpact(road, speed_unit, event));
    const bool from_prose =
        stateless && read.impact.kind == Impact::Kind::kUnstated && AddFromProse(read, prose, site);
    if (from_prose) event.doubts.insert("its effect is read from its description");
    if (!from_prose || read.impact.speed) site.roads.push_back(read);
  }
  for (EventRoad& road : site.roads) {
    if (road.impact.kind == Impact::Kind::kAlternating) road.direction = {Direction::Kind::kBoth};
  }
  return absl::OkStatus();
}

// What its id begins with.
std::string JurisdictionOf(const std::string& event_id) {
  const size_t slash = event_id.find('/');
  return slash == std::string::npos ? "" : event_id.substr(0, slash);
}

// Reads the page's last event. `jurisdiction` is null if it is not known.
absl::Status ReadOpen511Event(const Element& item, const FeedSettings& settings,
                              const Jurisdiction* jurisdiction, FeedPage& page) {
  Event& event = page.events.back();
  event.id = item["id"].text;
  event.description = item[item["description"].text.empty() ? "headline" : "description"].text;
  event.updated = ReadTimestamp(item["updated"], settings.zone);
  event.withdrawn = Token(item["status"]) == "archived";
  if (event.withdrawn) return absl::OkStatus();

  const std::string url = jurisdiction ? "" : LinkOf(item, "jurisdiction");
  const bool inherits_zone = item["timezone"].empty() && !settings.zone_stated;
  const bool zone_known = inherits_zone && jurisdiction && jurisdiction->zone;
  absl::TimeZone zone = zone_known ? *jurisdiction->zone : settings.zone;
  if (!item["timezone"].empty()) {
    ASSIGN_OR_RETURN(zone, ParseTimeZone(item["timezone"].text));
  }
  ASSIGN_OR_RETURN(event.schedule, ReadOpen511Schedule(item, zone));
  const bool lacks_zone = inherits_zone && !zone_known && HasLocalTimes(item);
  event.schedule.zone_assumed = lacks_zone && IsZoneAssumed(settings);

  Geometry& geometry = event.sites.emplace_back().geometry;
  ASSIGN_OR_RETURN(geometry, ReadGeometry(item["geography"]));
  if (geometry.kind == Geometry::Kind::kStops) {  // Here they are separate spots.
    Geometry spots;
    for (const Point point : geometry.lines[0]) spots.lines.push_back({point});
    geometry = std::move(spots);
  }
  const bool inherits_unit = !settings.speed_unit_stated;
  RETURN_IF_ERROR(ReadRoads(
      item, inherits_unit && jurisdiction ? jurisdiction->speed_unit : settings.speed_unit, event));
  const auto limited = [](const EventRoad& road) { return road.impact.speed.has_value(); };
  const bool lacks_unit =
      inherits_unit && !url.empty() && std::ranges::any_of(event.sites[0].roads, limited);
  if (lacks_unit)
    event.doubts.insert("its speed is read in km/h, so set `speed_unit` if that is wrong");
  if (!url.empty() && (lacks_zone || lacks_unit)) page.unknown_jurisdictions.insert(url);
  if (Token(item["certainty"]) == "possible")
    event.doubts.insert("it is applied, though it is only possible");
  return absl::OkStatus();
}

}  // namespace

FeedPage ReadOpen511Feed(const Element& root, const FeedSettings& settings,
                         const Jurisdictions& jurisdictions) {
  FeedPage page;
  for (const Element& item : root["events"].items) {
    auto known = jurisdictions.find(JurisdictionOf(item["id"].text));
    if (known == jurisdictions.end()) known = jurisdictions.find(LinkOf(item, "jurisdiction"));
    Event& event = page.events.emplace_back();
    const Jurisdiction* jurisdiction = known == jurisdictions.end() ? nullptr : &known->second;
    event.fault = std::string(ReadOpen511Event(item, settings, jurisdiction, page).message());
  }
  if (!page.events.empty()) page.publisher = JurisdictionOf(page.events[0].id);
  return page;
}

void AddJurisdictions(const std::string& url, std::string_view bytes,
                      Jurisdictions& jurisdictions) {
  const Element root = ParseJsonOrXml(url, DecodeText(url, bytes).value_or("")).value_or(Element());
  const Element& list = root["jurisdictions"];
  std::vector<const Element*> listed = list.All(list.Find("jurisdiction") ? "jurisdiction" : "");
  if (listed.empty()) listed = {root.Find("jurisdiction") ? &root["jurisdiction"] : &root};
  for (const Element* item : listed) {
    const std::string& id = (*item)["id"].text;
    if (id.empty()) continue;
    const bool miles = Token((*item)["distance_unit"]) == "miles";
    Jurisdiction read{.speed_unit = *ParseSpeedUnit(miles ? "mph" : "kph")};
    if (const auto zone = ParseTimeZone((*item)["timezone"].text); zone.ok()) read.zone = *zone;
    jurisdictions[id] = read;
    if (listed.size() == 1) jurisdictions[url] = read;
  }
}

}  // namespace rollway::feeds
