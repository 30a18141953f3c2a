#pragma once

#include <gmock/gmock.h>

#include <algorithm>
#include <string>
#include <utility>
#include <vector>

#include "absl/strings/str_format.h"
#include "core/feeds/event_placement.h"

namespace rollway::feeds {

// So many metres east and north of a point at 40 degrees north, where a degree of longitude is
// 85,394 m and one of latitude 111,035 m.
inline Point At(double east, double north) {
  return {-105 + (east / 85'394), 40 + (north / 111'035)};
}

// As GeoJSON's `coordinates`, from metres.
inline std::string Coordinates(const std::vector<Point>& metres) {
  std::string text;
  for (const Point offset : metres) {
    const Point point = At(offset.x, offset.y);
    absl::StrAppendFormat(&text, "%s[%.7f,%.7f]", text.empty() ? "" : ",", point.x, point.y);
  }
  return "[" + text + "]";
}

// Roads given in metres. Those that share an end point meet there.
class Streets {
 public:
  Link& OneWay(const std::string& id, std::vector<Point> line, int lanes = 2) {
    for (Point& point : line) point = At(point.x, point.y);
    const LinkId link = spec.links.Add({.id = id,
                                        .tail = NodeAt(line.front()),
                                        .head = NodeAt(line.back()),
                                        .length = 100,
                                        .free_flow_time = 10,
                                        .capacity = 1,
                                        .lanes = lanes,
                                        .shape = line});
    return spec.links[link];
  }

  // The way back is `id` and "r".
  void TwoWay(const std::string& id, std::vector<Point> line, int lanes = 2,
              const std::string& name = "") {
    OneWay(id, line, lanes).name = name;
    std::ranges::reverse(line);
    OneWay(id + "r", line, lanes).name = name;
  }

  std::vector<PlacedEvent> Place(const std::string& feed, const FeedSettings& settings = {}) const {
    absl::StatusOr<FeedPage> page = ParseFeed("feed", feed, settings);
    EXPECT_TRUE(page.ok()) << page.status();
    const Network network = Network::Build(spec).value();
    return feeds::Place(page.value().events, RoadIndex(network), settings.max_distance);
  }

  // The only event's effects, as in "a b 0.50; c 0.00", or else the reason why it has none.
  std::string Effects(const std::string& feed) const {
    const PlacedEvent event = Place(feed).at(0);
    if (event.outcome != Outcome::kMatched) return event.reason;
    std::string text;
    for (const Effect& effect : event.effects) {
      if (!text.empty()) text += "; ";
      for (const LinkId link : effect.links) text += spec.links[link].id + " ";
      absl::StrAppendFormat(&text, "%.2f", effect.remaining_capacity);
      if (effect.speed) absl::StrAppendFormat(&text, " %.0f km/h", *effect.speed * 3.6);
    }
    return text;
  }

  NetworkSpec spec{.geographic = true};

 private:
  NodeId NodeAt(Point point) {
    for (const NodeId node : spec.nodes.ids()) {
      if (spec.nodes[node].position == point) return node;
    }
    return spec.nodes.Add({.id = std::to_string(spec.nodes.size()), .position = point});
  }
};

inline std::vector<Point> Stretch() { return {{100, 0}, {200, 0}, {400, 0}}; }

inline Streets Road(int lanes, bool freeway) {
  Streets streets;
  streets.TwoWay("a", {{0, 0}, {500, 0}}, lanes);
  for (Link& link : streets.spec.links) link.freeway = freeway;
  return streets;
}

// Up to four, in UTC.
inline std::vector<std::string> FirstPeriodsOf(const Event& event, Period window = {}) {
  std::vector<std::string> texts;
  for (const Period& period : event.schedule.Periods(window, 4)) {
    texts.push_back(absl::FormatTime("%m-%d %H:%M to ", period.start, absl::UTCTimeZone()) +
                    absl::FormatTime("%m-%d %H:%M", period.end, absl::UTCTimeZone()));
  }
  return texts;
}

inline constexpr const char* kAllClosed = R"("vehicle_impact": "all-lanes-closed")";

inline std::string WzdxFeed(const std::vector<Point>& line, const std::string& direction,
                            const std::string& more = kAllClosed,
                            const std::string& type = "LineString") {
  return absl::StrFormat(R"({"features": [{"id": "w", "properties": {%s,
      "core_details": {"event_type": "work-zone", "direction": "%s"},
      "start_date": "2026-03-03T15:00:00Z", "end_date": "2026-03-03T16:00:00Z"},
      "geometry": {"type": "%s", "coordinates": %s}}]})",
                         more, direction, type, Coordinates(line));
}

inline std::string Open511Event(
    const std::vector<Point>& line, const std::string& more,
    const std::string& schedule = R"("intervals": ["2026-03-03T07:00/"])",
    const std::string& id = "o") {
  const std::string positions = Coordinates(line);
  return absl::StrFormat(
      R"({"id": "%s", %s, "schedule": {%s}, "geography": {"type": "%s", "coordinates": %s}})", id,
      more, schedule, line.size() == 1 ? "Point" : "LineString",
      line.size() == 1 ? positions.substr(1, positions.size() - 2) : positions);
}

inline std::string Open511Feed(const std::string& events) {
  return R"({"events": [)" + events + "]}";
}

}  // namespace rollway::feeds
