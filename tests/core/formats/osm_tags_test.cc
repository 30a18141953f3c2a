// What the tags of OpenStreetMap mean for a car. The expected values are those of its wiki.

#include <cmath>

#include "core/formats/convert.h"
#include "core/formats/network_file.h"
#include "core/formats/values.h"
#include "core/network/link_ids.h"
#include "osm_map.h"

namespace rollway::testing {
namespace {

using OsmCases = std::vector<std::pair<std::string, std::string>>;

class OsmMeaning : public Osm {
 protected:
  // Way 1 from node 11 over 12 to 13, beside a street that keeps the map from being empty.
  Scenario With(const std::string& way, const std::string& node = "") {
    ways_.clear();
    Way(1, {11, 12, 13},
        way.find("highway=") == 0 || way.find("route=") == 0 ? way : "highway=primary," + way);
    Way(9, {91, 92});
    node_tags_[12] = node;
    return Load();
  }

  // `describe` of the link along way 1 and of that against it.
  template <class Describe>
  void Expect(const OsmCases& cases, const Describe& describe) {
    for (const auto& [tags, expected] : cases) {
      const Scenario scenario = With(tags);
      const auto one = [&](const char* id) {
        return scenario.network->FindLink(id).valid() ? describe(LinkOf(scenario, id)) : "-";
      };
      EXPECT_EQ(one("w1_11_13") + " " + one("w1_13_11"), expected) << tags;
    }
  }

  static std::string AccessOf(const Link& link) {
    return std::string(kLinkAccessNames[static_cast<size_t>(link.access)]);
  }

  // What the timetable does to a link at a local time: "closed", or the lanes and km/h left.
  static std::string At(const Scenario& scenario, std::string_view id, const std::string& time) {
    const Seconds moment =
        scenario.calendar.ToSeconds(ParseTime(time, scenario.calendar.zone).value());
    const SupplyOverlay overlay(
        *scenario.network,
        Occurrences(scenario.restrictions, scenario.calendar, moment, moment + 1));
    const size_t turn = id.find('>');
    const LinkId link = scenario.network->FindLink(id.substr(0, turn));
    if (!link.valid()) return "no such link";
    if (turn != id.npos)
      return overlay.Closed({link, scenario.network->FindLink(id.substr(turn + 1))}, moment)
                 ? "closed"
                 : "open";
    const Link& road = scenario.network->links()[link];
    const SupplyOverlay::Period period = overlay.At(link, moment);
    if (period.closed) return "closed";
    return absl::StrCat(std::round(road.lanes * period.capacity), " at ",
                        std::round(period.pace * road.length / road.free_flow_time * 3.6));
  }

  Scenario Converted(const Scenario& scenario) {
    std::filesystem::remove_all(study_.path() / "out");
    EXPECT_EQ(
        ConvertScenario(scenario, study_.path() / "s.toml", {}, study_.path() / "out").status(),
        absl::OkStatus());
    return ReadScenario(study_.path() / "out/scenario.toml").value();
  }
};

TEST_F(OsmMeaning, AccessFollowsTheMostSpecificTag) {
  Expect({{"access=private", "private private"},
          {"access=no,motor_vehicle=destination", "destination destination"},
          {"vehicle=no,motorcar=yes", "public public"},
          {"access=yes,vehicle=agricultural;forestry", "- -"},
          {"motor_vehicle=delivery;customers", "destination destination"},
          {"motor_vehicle=permit", "private private"},
          {"vehicle:backward=no,motor_vehicle:forward=destination", "destination -"},
          {"oneway=yes,motor_vehicle:backward=destination", "public destination"},
          {"oneway=no,oneway:vehicle=-1", "- public"},
          {"hgv=no,psv=designated,oneway:bus=yes", "public public"},
          {"hov=designated", "- -"},
          {"highway=service", "destination destination"},
          {"highway=service,access=private", "private private"},
          {"highway=track", "- -"},
          {"highway=track,motorcar=yes", "public public"},
          {"highway=pedestrian,access=yes", "- -"},
          {"highway=pedestrian,motor_vehicle=destination", "destination destination"},
          {"highway=construction,construction=primary", "- -"},
          {"disused=yes", "- -"},
          {"smoothness=impassable", "- -"},
          {"maxheight=1.4", "- -"},
          {"maxwidth=5'", "- -"},
          {"maxweight:forward=900 kg", "- public"},
          {"maxheight=2,maxwidth=6'6\",maxweight=3.5", "public public"},
          {"access=no,access:conditional=yes @ destination", "destination destination"},
          {"access:conditional=no @ (weight>7.5)", "public public"},
          {"motor_vehicle:conditional=no @ (occupants<2)", "- -"}},
         AccessOf);
}

TEST_F(OsmMeaning, OnlyLanesThatAnyCarMayUseCount) {
  Expect({{"oneway=yes,lanes=3,hov:lanes=designated|yes|yes", "2 -"},
          {"oneway=yes,lanes=3,access:lanes=no|yes|yes,motorcar:lanes=yes||no", "2 -"},
          {"oneway=yes,lanes=3,taxi:lanes=||designated,lanes:psv=1", "2 -"},
          {"oneway=yes,lanes=2,vehicle:lanes=yes|no|yes,bicycle:lanes=no|designated|yes", "2 -"},
          {"oneway=yes,lanes=3,lanes:hov=1,lanes:bus=1", "1 -"},
          {"oneway=yes,lanes=3,busway:right=lane", "2 -"},
          {"oneway=yes,lanes=3,lanes:bus:backward=1", "2 -"},
          {"oneway=-1,lanes=3,motor_vehicle:lanes=yes|yes|destination", "- 2"},
          {"oneway=yes,lanes=2,access:lanes=no|no", "- -"},
          {"lanes=5,lanes:forward=3,bus:lanes:forward=||designated", "2 2"},
          {"lanes=4,motor_vehicle:lanes:backward=yes|no", "2 1"},
          {"lanes=4,psv:lanes=designated|||designated", "1 1"},
          {"lanes=5,lanes:both_ways=1", "2 2"},
          {"lanes=3,turn:lanes:forward=left|through", "2 1"},
          {"lanes=1", "0.5 0.5"},
          {"oneway=alternating", "0.5 0.5"}},
         [](const Link& link) { return absl::StrCat(link.capacity * kHour / 1800); });
}

TEST_F(OsmMeaning, SpeedsHaveUnitsCountriesAndDirections) {
  Expect({{"maxspeed=12 knots", "22 22"},
          {"maxspeed=AT:rural,maxspeed:backward=FR:rural", "100 80"},
          {"maxspeed=BE-VLG:rural", "70 70"},
          {"maxspeed=PL:motorway", "140 140"},
          {"maxspeed=RU:living_street", "20 20"},
          {"maxspeed:type=GB:nsl_dual", "113 113"},
          {"maxspeed:type=GB:zone20", "32 32"},
          {"zone:maxspeed=DE:30", "30 30"},
          {"zone:traffic=CH:rural", "80 80"},
          {"maxspeed=70,source:maxspeed=DE:urban", "70 70"},
          {"maxspeed=100,maxspeed:hgv=60,maxspeed:motorcar:forward=80", "80 100"},
          {"oneway=yes,maxspeed:lanes=100|80", "90 -"},
          {"maxspeed=80,maxspeed:advisory:backward=40", "80 40"}},
         [](const Link& link) {
           return absl::StrCat(std::round(link.length / link.free_flow_time * 3.6));
         });
}

TEST_F(OsmMeaning, BarriersStopCarsUnlessTheyAreKnownNotTo) {
  for (const auto& [node, expected] :
       OsmCases{{"barrier=debris", "stopped"},
                {"barrier=tree_trunk", "stopped"},
                {"barrier=kerb,kerb=lowered", "free"},
                {"barrier=kerb,highway=crossing", "free"},
                {"motor_vehicle=no,bicycle=yes", "stopped"},
                {"highway=crossing,access=no", "free"},
                {"barrier=toll_booth", "free"},
                {"barrier=lift_gate,locked=yes,access=yes", "stopped"},
                {"barrier=bollard,motor_vehicle=yes", "free"},
                {"barrier=block,access=permissive", "stopped"},
                {"barrier=height_restrictor,maxheight=1.5", "stopped"},
                {"barrier=gate,access=private", "private"},
                {"barrier=gate,motorcar=destination", "destination"}}) {
    const Scenario scenario = With("lanes=2", node);
    EXPECT_EQ(scenario.network->FindLink("w1_11_13").valid() ? "free"
              : TurnsOff(scenario, "w1_11_12").empty()       ? "stopped"
                                                       : AccessOf(LinkOf(scenario, "w1_12_13")),
              expected)
        << node;
  }
}

TEST_F(OsmMeaning, AFerryTakesItsDurationAndHalfItsInterval) {
  Expect({{"route=ferry,motor_vehicle=yes,duration=01:10", "70 70"},
          {"route=ferry,ferry=primary,duration=PT15M,interval=30", "30 30"},
          {"route=shuttle_train,motorcar=yes,duration=0:05:00", "5 5"},
          {"route=ferry,motorcar=no,duration=20", "- -"},
          {"route=ferry,access=yes,duration=20", "- -"}},
         [](const Link& link) { return absl::StrCat(link.free_flow_time / kMinute); });
  Way(2, {21, 22}, "route=ferry,motorcar=yes");
  Way(3, {22, 23}, "highway=service");
  Way(4, {23, 24});
  Way(5, {23, 33}, "highway=service");
  const Scenario scenario = Load();
  EXPECT_EQ(AccessOf(LinkOf(scenario, "w3_22_23")), "public");
  EXPECT_EQ(AccessOf(LinkOf(scenario, "w5_23_33")), "destination");
}

// 3 March 2026 is a Tuesday.
TEST_F(OsmMeaning, ConditionsHoldAtTheirTimesAlsoOnceConverted) {
  const std::vector<std::pair<std::string, OsmCases>> cases = {
      {"vehicle:conditional=no @ (Mo-Fr 07:00-09:00, 16:00-18:00; Sa 22:00-02:00)",
       {{"03-03 08:59", "closed"},
        {"03-03 09:00", "1 at 60"},
        {"03-06 17:00", "closed"},
        {"03-07 08:00", "1 at 60"},
        {"03-08 01:59", "closed"}}},
      {"access=no,access:conditional=yes @ 06:00-20:00; no @ Su",
       {{"03-03 05:00", "closed"}, {"03-03 12:00", "1 at 60"}, {"03-08 12:00", "closed"}}},
      {"motorcar=yes,access:conditional=no @ 07:00-09:00", {{"03-03 08:00", "1 at 60"}}},
      {"motorcar:conditional=no @ (Mo-Su 08:00-20:00; We off; Sa 10:00-12:00)",
       {{"03-03 09:00", "closed"}, {"03-04 09:00", "1 at 60"}, {"03-07 09:00", "1 at 60"}}},
      {"maxspeed=100,maxspeed:conditional=130 @ (19:00-06:00); 60 @ wet; 30 @ (Mo 07:00-08:00)",
       {{"03-03 12:00", "1 at 100"}, {"03-03 23:00", "1 at 130"}, {"03-09 07:30", "1 at 30"}}},
      {"lanes=4,oneway:conditional=yes @ 06:00-10:00; -1 @ 15:00-19:00",
       {{"03-03 07:00", "4 at 60"}, {"03-03 12:00", "2 at 60"}, {"03-03 16:00", "closed"}}},
      {"oneway=reversible,lanes=2,oneway:conditional=yes @ (05:00-11:00)",
       {{"03-03 07:00", "2 at 60"}, {"03-03 12:00", "closed"}}},
      {"oneway=yes,lanes=3,bus:lanes:conditional=||designated @ (Mo-Fr 07:00-10:00)",
       {{"03-03 07:00", "2 at 60"}, {"03-03 12:00", "3 at 60"}}},
      {"access:conditional=no @ (Nov 15-Mar)",
       {{"03-31 23:00", "closed"}, {"04-01 00:00", "1 at 60"}, {"11-15 00:00", "closed"}}},
      {"access:conditional=no @ (2026 May 4-2026 Jun 1 AND Mo 08:00-12:00)",
       {{"04-27 09:00", "1 at 60"},
        {"05-04 09:00", "closed"},
        {"05-05 09:00", "1 at 60"},
        {"06-08 09:00", "1 at 60"}}},
      {"opening_hours=06:00-22:00", {{"03-03 07:00", "1 at 60"}, {"03-03 23:00", "closed"}}}};
  for (const auto& [tags, times] : cases) {
    const Scenario scenario = With(tags);
    const Scenario converted = Converted(scenario);
    for (const auto& [time, expected] : times) {
      EXPECT_EQ(At(scenario, "w1_11_13", "2026-" + time), expected) << tags << " " << time;
      EXPECT_EQ(At(converted, "w1_11_13", "2026-" + time), expected) << tags << " " << time;
    }
  }
}

TEST_F(OsmMeaning, HolidaysAreThoseOfTheScenario) {
  With("access:conditional=no @ (Mo-Fr 07:00-09:00; PH off)");
  const Scenario scenario = Load({"forecast.holidays=2026-03-04"});
  EXPECT_EQ(At(scenario, "w1_11_13", "2026-03-03 08:00"), "closed");
  EXPECT_EQ(At(scenario, "w1_11_13", "2026-03-04 08:00"), "1 at 60");
}

TEST_F(OsmMeaning, AGateClosesTheWayOnOutsideItsHours) {
  const Scenario read = With("maxspeed:conditional=30 @ (17:30-22:00)",
                             "barrier=gate,opening_hours=Mo-Fr 06:00-18:00");
  EXPECT_THAT(Doubts(), HasSubstr("set timezone"));
  for (const Scenario& scenario : {read, Converted(read)}) {
    EXPECT_EQ(At(scenario, "w1_12_13", "2026-03-03 17:00"), "1 at 60");
    EXPECT_EQ(At(scenario, "w1_12_13", "2026-03-03 17:45"), "1 at 30");
    EXPECT_EQ(At(scenario, "w1_12_13", "2026-03-03 19:00"), "closed");
    EXPECT_EQ(At(scenario, "w1_12_11", "2026-03-07 12:00"), "closed");
  }
}

TEST_F(OsmMeaning, LocalTrafficKeepsAWayInWhileThroughTrafficIsBanned) {
  const Scenario read = With("motor_vehicle:conditional=destination @ (07:00-09:00)");
  for (const Scenario& scenario : {read, Converted(read)}) {
    EXPECT_EQ(AccessOf(LinkOf(scenario, "w1_11_13")), "part_time");
    EXPECT_EQ(AccessOf(LinkOf(scenario, "w1_11_13:local")), "destination");
    EXPECT_EQ(At(scenario, "w1_11_13", "2026-03-03 08:00"), "closed");
    EXPECT_EQ(At(scenario, "w1_11_13", "2026-03-03 10:00"), "1 at 60");
    EXPECT_EQ(At(scenario, "w1_11_13:local", "2026-03-03 08:00"), "1 at 60");
  }
}

TEST_F(OsmMeaning, TurnsAreBannedAtTheirTimesAlsoOnceConverted) {
  Crossroads();
  Way(5, {23, 33});
  Way(6, {23, 24});
  Restrict(1, "node", 22, 2, "restriction:conditional=no_left_turn @ (Mo-Fr 07:00-09:00)");
  Restrict(4, "node", 22, 2,
           "restriction=only_straight_on,restriction:conditional=none @ 10:00-06:00");
  Restrict(3, "node", 22, 4, "restriction=no_left_turn,day_on=Mo,day_off=Fr,hour_on=7,hour_off=9");
  Restrict(2, "way", 3, 5, "restriction:motorcar:conditional=no_u_turn @ (06:00-09:00)");
  Restrict(6, "node", 23, 5, "restriction:conditional=no_right_turn @ (Jun-Aug)");
  const Scenario read = Load();
  for (const Scenario& scenario : {read, Converted(read)}) {
    EXPECT_EQ(At(scenario, "w6_24_23>w5_23_33", "2026-08-31 23:00"), "closed");
    EXPECT_EQ(At(scenario, "w6_24_23>w5_23_33", "2026-09-01 01:00"), "open");
    for (const char* turn : {"w1_21_22>w2_22_32", "w4_12_22>w3_22_23", "w4_12_22>w4_22_12",
                             "w3_23_22>w4_22_12", "w3_22_23:via>w5_23_33"}) {
      EXPECT_EQ(At(scenario, turn, "2026-03-03 08:00"), "closed") << turn;
      EXPECT_EQ(At(scenario, turn, "2026-03-03 12:00"), "open") << turn;
    }
    EXPECT_EQ(At(scenario, "w3_22_23>w5_23_33", "2026-03-03 08:00"), "open");
    EXPECT_EQ(At(scenario, "w4_12_22>w2_22_32", "2026-03-03 08:00"), "open");
    EXPECT_TRUE(TurnOf(scenario, "w4_12_22", "w4_22_12").last_resort);
  }
}

TEST_F(OsmMeaning, AnOrderToTakeARoadThatIsLeftOutBansTheOthers) {
  Crossroads("highway=tertiary");
  Way(5, {22, 33}, "highway=footway");
  Restrict(1, "node", 22, 5, "restriction=only_left_turn");
  Restrict(2, "way", 5, 77, "restriction=only_left_turn");
  Restrict(3, "node", 22, 5, "restriction=no_right_turn");
  const Scenario scenario = Load();
  EXPECT_EQ(TurnsOff(scenario, "w1_21_22"), "");
  EXPECT_EQ(TurnsOff(scenario, "w2_32_22"), "");
  EXPECT_EQ(TurnsOff(scenario, "w3_23_22"), "w1_22_21 w2_22_32 w4_22_12");
}

TEST_F(OsmMeaning, ABannedUTurnIsNoLastResort) {
  Crossroads();
  Restrict(1, "node", 22, 1, "restriction=no_u_turn");
  const Scenario read = Load();
  for (const Scenario& scenario : {read, Converted(read)}) {
    const Network& network = *scenario.network;
    EXPECT_FALSE(
        network.FindTurn(network.FindLink("w1_21_22"), network.FindLink("w1_22_21")).valid());
    EXPECT_TRUE(TurnOf(scenario, "w3_23_22", "w3_22_23").last_resort);
  }
}

TEST_F(OsmMeaning, AnIncidentClosesTheCopiesOfItsLinksToo) {
  Crossroads();
  Way(5, {23, 33});
  Restrict(2, "way", 3, 5, "restriction=no_u_turn");
  Load();
  study_.Write(
      "s.toml",
      "[network]\npath='map.osm'\n[[incident]]\nlinks=['w3_22_23']\nremaining_capacity=0\n");
  const Scenario scenario = study_.Load();
  EXPECT_THAT(scenario.incidents.at(0).links,
              ElementsAre(scenario.network->FindLink("w3_22_23"),
                          scenario.network->FindLink("w3_22_23:via")));
  SupplyChange on_copy{.links = {scenario.network->FindLink("w3_22_23:via")}};
  IncludeCopies(*scenario.network, on_copy);
  EXPECT_THAT(on_copy.links, ::testing::UnorderedElementsAreArray(scenario.incidents.at(0).links));
}

TEST_F(OsmMeaning, ASignalStopsOnlyThoseWhoFaceIt) {
  const Scenario scenario =
      With("lanes=2", "highway=traffic_signals,traffic_signals:direction=backward");
  EXPECT_EQ(GreensOf(scenario, "w1_11_12", "w1_12_13"), "none");
  EXPECT_NE(GreensOf(scenario, "w1_13_12", "w1_12_11"), "none");
  EXPECT_THAT(Converted(scenario).warnings, IsEmpty());
}

TEST_F(OsmMeaning, SignsControlTheApproachThatTheyFace) {
  Way(1, {53, 54, 55, 56, 57}, "highway=primary");
  Way(2, {55, 50, 75});
  Way(3, {25, 35, 45});
  Way(4, {45, 55});
  const auto controls = [&](std::map<int, std::string> tags) {
    node_tags_ = std::move(tags);
    // Ten times closer together, so that the signs are near the junction.
    study_.Write("map.osm", absl::StrReplaceAll(Xml(), {{"lat='0.00", "lat='0.000"},
                                                        {"lon='10.00", "lon='10.000"}}));
    const Scenario scenario = ReadScenario(study_.path() / "map.osm").value();
    std::string text;
    for (const char* id : {"w1_53_55", "w1_57_55", "w2_75_55", "w4_45_55"})
      text += "?-gsam"[static_cast<int>(LinkOf(scenario, id).control)];
    return text;
  };
  EXPECT_EQ(controls({{54, "highway=stop"}, {56, "highway=give_way,direction=backward"}}), "sg??");
  EXPECT_EQ(controls({{54, "highway=stop,direction=backward"}, {35, "highway=give_way"}}), "???g");
  EXPECT_EQ(controls({{55, "highway=stop,stop=minor"}}), "??ss");
  EXPECT_EQ(controls({{55, "highway=stop"}}), "aaaa");
  EXPECT_EQ(controls({{45, "highway=stop,stop=all"}}), "aaaa");
  EXPECT_EQ(controls({{55, "highway=mini_roundabout"}}), "mmmm");
}

TEST_F(OsmMeaning, AnOffRampGivesWayToTheStreetThatItEndsAt) {
  Way(1, {21, 22, 23}, "highway=secondary");
  Way(2, {42, 22}, "highway=motorway_link");
  Way(3, {23, 54}, "highway=motorway_link");
  Way(4, {53, 54, 55}, "highway=motorway");
  const Scenario scenario = Load();
  EXPECT_EQ(LinkOf(scenario, "w2_42_22").control, JunctionControl::kGiveWay);
  EXPECT_FALSE(TurnOf(scenario, "w1_21_22", "w1_22_23").yields);
  EXPECT_EQ(LinkOf(scenario, "w3_23_54").control, JunctionControl::kUnknown);
}

TEST_F(OsmMeaning, WhatIsNotHonouredIsCounted) {
  for (const auto& [tags, doubt] :
       OsmCases{{"access:conditional=no @ (week 1-10)", "conditions that cannot"},
                {"maxspeed:conditional=60 @ snow", "weather"},
                {"access:conditional=no @ sunset-sunrise", "sunrise"},
                {"motorcar=sometimes", "unknown values of access"},
                {"maxspeed=fast", "speed limits that cannot"},
                {"maxspeed=NZ:rural", "national speed limits"},
                {"lanes=many", "lane tags"},
                {"oneway=reversible", "reversible"},
                {"ford=yes", "fords"},
                {"toll=yes", "toll"},
                {"route=ferry,motorcar=yes,interval=10", "without a duration"}}) {
    With(tags);
    EXPECT_THAT(Doubts(), ::testing::AllOf(HasSubstr(doubt), HasSubstr(": 1, such as way 1\n")))
        << tags;
  }
  With("maxspeed:hgv:conditional=60 @ snow,parking:both:conditional=no @ (odd days)");
  EXPECT_EQ(Doubts(), "");
}

TEST_F(OsmMeaning, DeletedObjectsAndEarlierVersionsAreGone) {
  Crossroads();
  const std::string road = "<nd ref='51'/><nd ref='52'/><tag k='highway' v='primary'/>";
  const std::string one_way = road + "<tag k='oneway' v='yes'/></way>";
  ways_ += "<way id='5' action='delete'>" + road + "</way>" + "<way id='6' version='1'>" + road +
           "</way><way id='6' version='2' visible='false'/>" + "<way id='7' version='3'>" +
           one_way + "<way id='7' version='2'>" + road + "</way>" +
           "<way id='8' version='2'><tag k='waterway' v='ditch'/></way><way id='8' version='1'>" +
           road + "</way>" + "<way action=\"modify\" id='-9'>" + one_way +
           "<node id='32' version='2' visible='false'/>";
  Restrict(1, "node", 22, 3, "restriction=no_straight_on");
  ways_.insert(ways_.rfind("<relation") + 9, " action='delete'");
  const Scenario scenario = Load();
  EXPECT_EQ(OpenLinks(scenario),
            "w-9_51_52=51>52 w1_21_22=21>22 w1_22_21=22>21 w3_22_23=22>23 w3_23_22=23>22 "
            "w4_12_22=12>22 w4_22_12=22>12 w7_51_52=51>52");
  EXPECT_EQ(TurnsOff(scenario, "w1_21_22"), "w3_22_23 w4_22_12");
}

TEST_F(OsmMeaning, ZonesAreNamedAfterPlacesOrStreets) {
  Way(1, {10, 11, 18, 19}, "highway=primary,name=High Street");
  Way(2, {11, 21}, "highway=residential,name=Mill Lane");
  node_tags_[29] = "place=suburb,name=Eastend";
  Load();
  study_.Write("s.toml", "[network]\npath = 'map.osm'\ngrid = '600m'\n");
  const Scenario read = study_.Load();
  for (const Scenario& scenario : {read, Converted(read)}) {
    EXPECT_THAT(scenario.network->zones(),
                ElementsAre(::testing::Field(&Zone::name, "High Street / Mill Lane"),
                            ::testing::Field(&Zone::name, "Eastend")));
  }
}

}  // namespace
}  // namespace rollway::testing
