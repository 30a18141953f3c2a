#include "absl/strings/str_replace.h"
#include "absl/strings/str_split.h"
#include "streets.h"

namespace rollway::feeds {
namespace {

using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;

// `lanes` is as in "shoulder:closed general:open".
std::string WithLanes(const std::string& impact, const std::string& lanes) {
  std::string list;
  for (const absl::string_view lane : absl::StrSplit(lanes, ' ', absl::SkipEmpty())) {
    const std::pair<std::string, std::string> parts = absl::StrSplit(lane, ':');
    absl::StrAppendFormat(&list, R"(%s{"type": "%s", "status": "%s"})", list.empty() ? "" : ",",
                          parts.first, parts.second);
  }
  return WzdxFeed(Stretch(), "eastbound",
                  absl::StrFormat(R"("vehicle_impact": "%s", "lanes": [%s])", impact, list));
}

// Freeway shares are those of the Highway Capacity Manual.
TEST(Wzdx, TurnsLanesIntoCapacity) {
  const std::string some = "some-lanes-closed";
  const std::string one_of_three =
      "shoulder:closed general:closed general:open general:open exit-lane:open shoulder:open";
  EXPECT_EQ(Road(3, true).Effects(WithLanes(some, one_of_three)), "a 0.49");
  EXPECT_EQ(Road(3, false).Effects(WithLanes(some, one_of_three)), "a 0.67");
  EXPECT_EQ(Road(3, true).Effects(
                WithLanes(some, "general:closed general:merge-right general:shift-right")),
            "a 0.17");
  EXPECT_EQ(Road(2, true).Effects(
                WithLanes(some, "general:closed general:closed exit-lane:open exit-lane:open")),
            "a 0.25");
  EXPECT_EQ(
      Road(2, true).Effects(WithLanes(some, "left-lane:open right-lane:closed bike-lane:open")),
      "a 0.35");
  EXPECT_EQ(Road(4, true).Effects(WithLanes(some, "")), "a 0.58");
  EXPECT_EQ(Road(4, true).Effects(WithLanes(some, "general:closed general:closed")), "a 0.25");
  EXPECT_EQ(Road(2, true).Effects(WithLanes("unknown", "general:closed general:closed")), "a 0.00");
  EXPECT_EQ(Road(2, true).Effects(WithLanes(some, "general:open shoulder:closed")),
            "it closes no traffic lane");
  EXPECT_EQ(Road(2, true).Effects(WithLanes("unknown", "")),
            "the feed does not say what it closes");
  EXPECT_EQ(Road(1, false).Effects(WithLanes("flagging", "general:open")), "a 0.40");
  EXPECT_EQ(Road(2, true).Effects(WithLanes("alternating-one-way", "general:open general:open")),
            "a 0.35");
}

TEST(Wzdx, NeverClosesARoadThatKeepsALane) {
  EXPECT_EQ(Road(1, false).Effects(WithLanes("some-lanes-closed", "general:open general:closed")),
            "a 0.50");
  EXPECT_EQ(Road(1, false).Effects(WithLanes("some-lanes-closed", "")), "a 0.50");
}

TEST(Wzdx, KeepsTheLanesBesideAReversibleOne) {
  const std::string open = "all-lanes-open";
  for (const char* lanes : {"general:alternating-flow general:open general:open",
                            "general:alternating-flow general:alternating-flow"}) {
    EXPECT_EQ(Road(3, false).Effects(WithLanes(open, lanes)),
              "it closes no traffic lane; its reversible lane is counted as open");
  }
  EXPECT_EQ(Road(3, false).Effects(WithLanes(
                "some-lanes-closed", "general:alternating-flow general:open general:closed")),
            "a 0.67");
  EXPECT_EQ(Road(2, false).Effects(WithLanes("unknown", "general:alternating-flow general:closed")),
            "a 0.20");
}

TEST(Wzdx, HonoursOrReportsEachRestriction) {
  const auto restricted = [](const char* type) {
    return WzdxFeed(
        Stretch(), "eastbound",
        absl::StrFormat(R"("vehicle_impact": "all-lanes-open", "restrictions": [{"type": "%s"}])",
                        type));
  };
  const Streets road = Road(2, false);
  EXPECT_EQ(road.Effects(restricted("hov-2")), "a 0.00");
  EXPECT_THAT(road.Effects(restricted("travel-peak-hours-only")), HasSubstr("peak hours"));
  EXPECT_THAT(road.Effects(restricted("no-trucks")), HasSubstr("only some vehicles"));
  EXPECT_EQ(road.Effects(restricted("no-parking")), "it closes no traffic lane");

  const std::string car_pool = WzdxFeed(Stretch(), "eastbound", R"("lanes": [
      {"type": "general", "status": "open", "restrictions": [{"type": "hov-3"}]},
      {"type": "general", "status": "open"}, {"type": "general", "status": "closed"}])");
  EXPECT_EQ(Road(3, false).Effects(car_pool), "a 0.33");
  EXPECT_EQ(Road(2, false).Effects(car_pool), "a 0.50");
}

//      +--round--+
//      +--a--+-b-+--c--
TEST(Wzdx, BarsThroughTrafficAndKeepsEveryNodeInReach) {
  Streets streets;
  streets.TwoWay("a", {{0, 0}, {500, 0}});
  streets.TwoWay("b", {{500, 0}, {1000, 0}});
  streets.TwoWay("c", {{1000, 0}, {1500, 0}});
  const std::string feed = WzdxFeed(
      {{50, 0}, {700, 0}, {1450, 0}}, "eastbound",
      R"("vehicle_impact": "all-lanes-open", "restrictions": [{"type": "local-access-only"}])");
  EXPECT_THAT(streets.Effects(feed), HasSubstr("local access only"));
  streets.TwoWay("round", {{0, 0}, {0, 400}, {1000, 400}, {1000, 0}});
  // The node between a and b is still reached and left westbound, unless that side is barred too.
  EXPECT_EQ(streets.Effects(feed), "a b 0.00; c 1.00");
  EXPECT_EQ(streets.Effects(absl::StrReplaceAll(feed, {{"eastbound", "both"}})),
            "a ar 0.00; b c cr br 1.00");
}

TEST(Wzdx, ReadsSpeedsDetoursAndStatuses) {
  Streets road = Road(2, false);
  EXPECT_EQ(road.Effects(
                WzdxFeed(Stretch(), "eastbound",
                         R"("vehicle_impact": "all-lanes-open", "reduced_speed_limit_kph": 40)")),
            "a 1.00 40 km/h");
  const std::string closed = WzdxFeed(Stretch(), "eastbound");
  EXPECT_THAT(road.Effects(absl::StrReplaceAll(closed, {{"work-zone", "detour"}})),
              HasSubstr("a detour"));
  for (const auto& [status, outcome] :
       {std::pair("cancelled", Outcome::kWithdrawn), std::pair("completed", Outcome::kWithdrawn),
        std::pair("planned", Outcome::kMatched)}) {
    const std::string more = absl::StrFormat(R"(%s, "event_status": "%s")", kAllClosed, status);
    EXPECT_EQ(road.Place(WzdxFeed(Stretch(), "eastbound", more))[0].outcome, outcome);
  }
}

TEST(Open511, GivesEachDirectionItsState) {
  const auto effects = [](const std::string& roads) {
    return Road(3, false).Effects(
        Open511Feed(Open511Event(Stretch(), R"("roads": [)" + roads + "]")));
  };
  EXPECT_EQ(effects(R"({"direction": "E", "state": "SOME_LANES_CLOSED", "lanes_open": 1,
                        "restrictions": [{"restriction_type": "SPEED", "value": 35}]},
                       {"direction": "W", "state": "CLOSED"})"),
            "a 0.33 35 km/h; ar 0.00");
  EXPECT_EQ(
      effects(R"({"direction": "Westbound", "state": "SOME_LANES_CLOSED", "lanes_closed": "1"})"),
      "ar 0.67");
  EXPECT_EQ(effects(R"({"direction": "E", "state": "SINGLE_LANE_ALTERNATING"})"), "a ar 0.13");
  EXPECT_EQ(effects(R"({"direction": "E", "state": "CLOSED", "impacted_systems": ["SIDEWALK"]})"),
            "it closes no traffic lane; its state is not applied, as impacted_systems lacks ROAD");
}

TEST(Open511, ReadsPlainProseAndNoOther) {
  const auto effects = [](const std::string& prose) {
    return Road(3, false).Effects(Open511Feed(Open511Event(
        Stretch(), R"("roads": [{"direction": "BOTH"}], "description": "Slide. )" + prose + "\"")));
  };
  EXPECT_EQ(effects("Road closed. Next update at 2:00 PM."), "a ar 0.00");
  EXPECT_EQ(effects("The highway is closed in both directions due to flooding, expect delays"),
            "a ar 0.00");
  EXPECT_EQ(effects("Lane Closure."), "a ar 0.67");
  EXPECT_EQ(effects("Left and centre lanes blocked westbound."), "ar 0.33");
  EXPECT_EQ(effects("Reduced to one lane eastbound; westbound closed"), "a 0.33; ar 0.00");
  EXPECT_EQ(effects("Single lane alternating traffic."), "a ar 0.13");
  EXPECT_THAT(effects("Right shoulder closed."), HasSubstr("it closes no traffic lane"));
  for (const char* prose :
       {"Road closed to trucks.", "The road is no longer closed.", "Sidewalk closed.",
        "Road may be closed.", "Road closed at night.", "Road closed between 9 PM and 5 AM.",
        "Exit ramp closed.", "Intermittent lane closures.", "Expect delays."}) {
    EXPECT_EQ(effects(prose), "the feed does not say what it closes") << prose;
  }
}

TEST(Open511, ReadsXmlAsJson) {
  const absl::StatusOr<FeedPage> xml = ParseFeed("feed", R"(<?xml version="1.0"?>
      <open511 xmlns:gml="http://www.opengis.net/gml"><events><event>
        <id>town/1</id><headline xml:lang="en">A &amp; B&#xD800;</headline><headline>A et B</headline>
        <geography><gml:LineString><gml:posList>40 -105 40.5 -104</gml:posList></gml:LineString></geography>
        <roads><road><direction>E</direction><state>CLOSED</state></road></roads>
        <schedule><recurring_schedules><recurring_schedule><start_date>2026-03-03</start_date>
          <days><day>2</day></days></recurring_schedule></recurring_schedules></schedule>
      </event></events><pagination><link rel="next" href="?a=1&amp;b=2"/></pagination></open511>)",
                                                 {});
  absl::StatusOr<FeedPage> json = ParseFeed("feed",
                                            "\xEF\xBB\xBF"
                                            R"({"Events": [{"id": "town/1", "description": null,
      "geography": {"type": "MultiLineString", "coordinates": [[[-105, 40, 1600]], [[-105, 40], [-104, 40.5]]]},
      "roads": [{"direction": "E", "state": "CLOSED"}],
      "schedule": {"recurring_schedules": [{"start_date": "2026-03-03", "days": [2]}]}}]})",
                                            {});
  ASSERT_TRUE(xml.ok() && json.ok());
  EXPECT_THAT(xml->events.at(0).description, ::testing::StartsWith("A & B\uFFFD"));
  EXPECT_EQ(xml->next_url, "?a=1&b=2");
  EXPECT_EQ(xml->publisher, "town");
  EXPECT_EQ(xml->events[0].fault, "");
  json->events.at(0).description = xml->events[0].description;
  EXPECT_TRUE(xml->events == json->events);
}

TEST(Feed, RefusesWhatIsNotAWholeFeed) {
  const auto error = [](const std::string& text) {
    return ParseFeed("f", text, {}).status().ToString();
  };
  EXPECT_THAT(error(" "), HasSubstr("f: is empty"));
  EXPECT_THAT(error("{\n\"features\": [{\"id\": 1}"), HasSubstr("f:2: is cut short"));
  EXPECT_THAT(error("<open511><events>"), HasSubstr("is not valid XML"));
  EXPECT_THAT(error("<!DOCTYPE html><p>Log in"), HasSubstr("a web page"));
  EXPECT_THAT(error(std::string(100'000, '[')), HasSubstr("nested too deeply"));
  for (const char* text : {R"({"error": "busy"})", R"({"events": null})", R"({"features": "none"})",
                           R"({"events": {"error": 1}})", "[]"}) {
    EXPECT_THAT(error(text), HasSubstr("has neither")) << text;
  }
  EXPECT_EQ(error(R"({"features": []})"), "OK");
}

TEST(Feed, ListsAFaultyEventAndKeepsTheOthers) {
  const std::string closed = R"("roads": [{"direction": "E", "state": "CLOSED"}])";
  const std::string good = Open511Event(Stretch(), closed);
  for (const auto& [from, to, fault] : std::vector<std::array<std::string, 3>>{
           {"2026-03-03T07:00/", "soon/", R"(interval "soon" is not a date)"},
           {"T07:00/", "T07:00/2026-03-02", "ends before it starts"},
           {",40.0000000]", ",140]", "is not a longitude and a latitude"},
           {"CLOSED", "AJAR", R"(state "AJAR")"},
           {R"("state")", R"("lanes_open": -1, "state")", "is not a number of lanes"},
           {R"("roads")", R"("timezone": "/etc/localtime", "roads")", "is not a time zone"},
           {R"("id": "o",)", "", "id is missing"}}) {
    const std::string bad =
        absl::StrReplaceAll(absl::StrReplaceAll(good, {{from, to}}), {{R"("o")", R"("bad")"}});
    const std::vector<PlacedEvent> events =
        Road(2, false).Place(Open511Feed(absl::StrFormat("%s,%s", bad, good)));
    EXPECT_EQ(events.at(0).outcome, Outcome::kUnreadable);
    EXPECT_THAT(events.at(0).reason, HasSubstr(fault));
    EXPECT_EQ(events.at(1).outcome, Outcome::kMatched);
  }
}

TEST(Feed, AppliesARepeatedEventOnce) {
  const auto version = [](const char* updated, const char* direction, const char* state) {
    return Open511Event(
        Stretch(),
        absl::StrFormat(R"("updated": "%s", "roads": [{"direction": "%s", "state": "%s"}])",
                        updated, direction, state));
  };
  const std::string old = version("2026-03-01T10:00Z", "E", "CLOSED");
  const std::vector<PlacedEvent> events = Road(2, false).Place(
      Open511Feed(old + "," + old + "," + version("2026-03-02T10:00Z", "E", "SOME_LANES_CLOSED") +
                  "," + old + "," + version("2026-03-01T11:00Z", "W", "CLOSED")));
  ASSERT_EQ(events.size(), 2);
  EXPECT_EQ(events[0].effects.at(0).remaining_capacity, 0.5);
  EXPECT_EQ(events[1].id, "o~2");
}

// The periods of a schedule in Denver, in UTC.
std::vector<std::string> PeriodsOf(const std::string& schedule,
                                   const std::string& more = R"("x": 0)", Period window = {}) {
  FeedSettings settings;
  EXPECT_TRUE(absl::LoadTimeZone("America/Denver", &settings.zone));
  const Event event =
      ParseFeed("feed", Open511Feed(Open511Event(Stretch(), more, schedule)), settings)
          .value()
          .events.at(0);
  EXPECT_EQ(event.fault, "");
  return FirstPeriodsOf(event, window);
}

std::string Daily(const std::string& first, const std::string& start, const std::string& end,
                  const std::string& more = "") {
  return absl::StrFormat(
      R"("recurring_schedules": [{"start_date": "%s", "daily_start_time": "%s", "daily_end_time": "%s"%s}])",
      first, start, end, more);
}

// Denver goes from UTC-7 to UTC-6 at 02:00 on 8 March 2026, and back on 1 November.
TEST(Schedule, KeepsLocalHoursWhenTheClocksChange) {
  EXPECT_THAT(PeriodsOf(Daily("2026-03-07", "09:00", "15:00", R"(, "end_date": "2026-03-08")")),
              ElementsAre("03-07 16:00 to 03-07 22:00", "03-08 15:00 to 03-08 21:00"));
  EXPECT_THAT(PeriodsOf(Daily("2026-10-31", "22:00", "05:00", R"(, "end_date": "2026-11-01")")),
              ElementsAre("11-01 04:00 to 11-01 12:00", "11-02 05:00 to 11-02 12:00"));
  EXPECT_THAT(PeriodsOf(Daily("2026-03-08", "02:30", "04:00", R"(, "end_date": "2026-03-08")")),
              ElementsAre("03-08 09:00 to 03-08 10:00"));
  EXPECT_THAT(
      PeriodsOf(R"("intervals": ["2026-03-07T12:00/2026-03-08T12:00", "2026-04-01T12:00Z/"])",
                R"("timezone": "America/Toronto")"),
      ElementsAre("03-07 17:00 to 03-08 16:00", "04-01 12:00 to infinite-future"));
}

TEST(Open511, TakesItsZoneAndUnitFromTheEventTheFeedOrTheJurisdiction) {
  const auto read = [](const std::string& more, const FeedSettings& settings,
                       const Jurisdictions& known) {
    const std::string roads = R"(, "roads": [{"direction": "E", "state": "CLOSED",
        "restrictions": [{"restriction_type": "SPEED", "value": 25}]}])";
    return ParseFeed("feed",
                     Open511Feed(Open511Event(
                         Stretch(), more + roads,
                         R"("intervals": ["2026-03-03T09:00/2026-03-03T15:00"])", "town/1")),
                     settings, known)
        .value();
  };
  const std::string link = R"("jurisdiction_url": "/town")";
  const FeedPage unknown = read(link, {}, {});
  EXPECT_THAT(unknown.unknown_jurisdictions, ElementsAre("/town"));
  EXPECT_TRUE(unknown.events[0].schedule.zone_assumed);

  Jurisdictions known;
  AddJurisdictions("/town", R"(<open511><jurisdictions><jurisdiction><id>town</id>
      <timezone>America/Chicago</timezone><distance_unit>MILES</distance_unit>
      </jurisdiction></jurisdictions></open511>)",
                   known);
  const Event event = read(link, {}, known).events[0];
  EXPECT_THAT(FirstPeriodsOf(event), ElementsAre("03-03 15:00 to 03-03 21:00"));
  EXPECT_FALSE(event.schedule.zone_assumed);
  EXPECT_NEAR(*event.sites[0].roads[0].impact.speed, 11.176, 1e-6);
  EXPECT_THAT(FirstPeriodsOf(read(link, {.zone_stated = true}, known).events[0]),
              ElementsAre("03-03 09:00 to 03-03 15:00"));
  EXPECT_THAT(FirstPeriodsOf(read(link + R"(, "timezone": "America/Denver")", {}, known).events[0]),
              ElementsAre("03-03 16:00 to 03-03 22:00"));
}

TEST(Open511, DoubtsLocalTimesInAZoneThatNobodyNamed) {
  const auto reason = [](const char* interval) {
    return Road(2, false)
        .Place(Open511Feed(Open511Event(Stretch(),
                                        R"("roads": [{"direction": "E", "state": "CLOSED"}])",
                                        absl::StrFormat(R"("intervals": ["%s"])", interval))))[0]
        .reason;
  };
  EXPECT_THAT(reason("2026-03-03T09:00/"), HasSubstr("set `timezone`"));
  EXPECT_EQ(reason("2026-03-03T09:00-06:00/"), "");
}

TEST(Schedule, HasWeekdaysExceptionsAndBounds) {
  // 1 June 2026 is a Monday.
  EXPECT_THAT(PeriodsOf(Daily("2026-06-01", "09:00", "10:00", R"(, "days": [1.0, 7])") +
                        R"(, "exceptions": ["2026-06-07", "2026-06-03 06:00-07:00 12:00-13:00"])"),
              ElementsAre("06-01 15:00 to 06-01 16:00", "06-03 12:00 to 06-03 13:00",
                          "06-03 18:00 to 06-03 19:00", "06-08 15:00 to 06-08 16:00"));
  EXPECT_THAT(PeriodsOf(Daily("2026-06-01", "09:00", "11:00") +
                        R"(, "intervals": ["2026-06-02T10:00/2026-06-04T00:00"])"),
              ElementsAre("06-02 16:00 to 06-02 17:00", "06-03 15:00 to 06-03 17:00"));
  EXPECT_THAT(PeriodsOf(Daily("2026-06-01", "00:00", "23:59", R"(, "end_date": "2026-06-30")")),
              ElementsAre("06-01 06:00 to 07-01 06:00"));
  const absl::Time night = absl::FromCivil(absl::CivilHour(2026, 6, 10, 8), absl::UTCTimeZone());
  EXPECT_THAT(PeriodsOf(Daily("1990-01-01", "22:00", "05:00"), R"("x": 0)",
                        {night, night + absl::Hours(1)}),
              ElementsAre("06-10 04:00 to 06-10 11:00"));
}

TEST(Changes, UpdateAndEndOnlyTheFeedsOwnIncidents) {
  const Calendar calendar{absl::FromCivil(absl::CivilDay(2026, 6, 1), absl::UTCTimeZone())};
  const Period two_days{calendar.start, calendar.ToTime(2 * kDay)};
  const std::string nightly =
      Open511Event(Stretch(), R"("roads": [{"direction": "E", "state": "CLOSED"},
      {"direction": "W", "state": "SOME_LANES_CLOSED"}])",
                   Daily("2026-06-01", "01:00", "02:00"));
  const auto place = [](const std::string& events) {
    return Road(2, false).Place(Open511Feed(events));
  };
  std::vector<SupplyChange> held = IncidentsOf(place(nightly), "f:", calendar, two_days);
  ASSERT_EQ(held.size(), 4);
  EXPECT_EQ(held[3].id, "f:o#2@20260602T010000Z");
  EXPECT_EQ(held[3].start, 25 * kHour);
  EXPECT_EQ(held[3].end, 26 * kHour);
  held.push_back({.id = "operator's"});
  const auto compare = [&](const std::string& events) {
    return Compare(IncidentsOf(place(events), "f:", calendar, two_days), place(events), "f:", held);
  };
  EXPECT_THAT(compare(nightly).report, IsEmpty());
  EXPECT_THAT(compare(nightly).clear, IsEmpty());
  EXPECT_EQ(compare(absl::StrReplaceAll(nightly, {{"02:00", "03:00"}})).report.size(), 4);
  EXPECT_THAT(
      compare(absl::StrReplaceAll(nightly, {{"SOME_LANES_CLOSED", "ALL_LANES_OPEN"}})).clear,
      ElementsAre("f:o#2@20260601T010000Z", "f:o#2@20260602T010000Z"));
  EXPECT_THAT(compare(absl::StrReplaceAll(nightly, {{"02:00", "late"}})).clear, IsEmpty());
  EXPECT_EQ(compare("").clear.size(), 4);
}

}  // namespace
}  // namespace rollway::feeds
