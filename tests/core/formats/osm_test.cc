#include <zlib.h>

#include <cmath>

#include "absl/strings/str_cat.h"
#include "core/formats/scenario_summary.h"
#include "osm_map.h"

namespace rollway::testing {
namespace {

TEST_F(Osm, CutsWaysAtJunctionsAndMeasuresThemAlongTheirShape) {
  Way(1, {11, 12, 22, 23, 999, 25, 26}, "highway=residential,name=High Street,ref=B 1");
  Way(2, {22, 32}, "highway=residential,oneway=yes");
  Way(3, {12, 13}, "highway=footway");
  const Scenario scenario = Load();
  EXPECT_EQ(OpenLinks(scenario),
            "w1_11_22=11>22 w1_22_11=22>11 w1_22_23=22>23 w1_23_22=23>22 w1_25_26=25>26 "
            "w1_26_25=26>25 w2_22_32=22>32");
  // At the equator, 0.001° is 111.32 m eastwards and 110.57 m northwards.
  EXPECT_NEAR(LinkOf(scenario, "w1_11_22").length, 111.32 + 110.57, 0.01);
  EXPECT_EQ(LinkOf(scenario, "w1_22_11").shape.back(), (Point{10.001, 0.001}));
  EXPECT_EQ(LinkOf(scenario, "w1_11_22").name, "High Street (B 1)");
}

TEST_F(Osm, LetsCarsGoOnlyWhereAndWhichWayTheyMay) {
  int way = 0;
  for (const char* tags :
       {"highway=primary,oneway=-1", "highway=motorway", "highway=primary,junction=roundabout",
        "highway=primary,access=no", "highway=primary,access=no,motorcar=yes,oneway=1",
        "highway=primary,motor_vehicle=no", "highway=service,service=driveway",
        "highway=primary,oneway=reversible", "highway=primary,motor_vehicle:forward=no"}) {
    ++way;
    Way(way, {10 * way, (10 * way) + 1}, tags);
  }
  EXPECT_EQ(OpenLinks(Load()),
            "w1_11_10=11>10 w2_20_21=20>21 w3_30_31=30>31 w5_50_51=50>51 w9_91_90=91>90");
  EXPECT_EQ(OpenLinks(Load({"network.roads=trunk"})), "w2_20_21=20>21");
}

TEST_F(Osm, ReadsLanesAndSpeedsForEachDirection) {
  Way(1, {10, 11}, "highway=primary,lanes=5,lanes:forward=3,maxspeed=30 mph,maxspeed:backward=70");
  Way(2, {20, 21}, "highway=primary,oneway=yes,lanes=3,lanes:psv=1,maxspeed=DE:zone30");
  Way(3, {30, 31}, "highway=motorway,lanes=4,maxspeed=signals");
  const Scenario scenario = Load();
  const auto road = [&](const char* id) {
    const Link& link = LinkOf(scenario, id);
    return absl::StrCat(link.lanes, " at ", std::round(link.length / link.free_flow_time * 3.6),
                        link.freeway ? " freeway" : "");
  };
  EXPECT_EQ(road("w1_10_11"), "3 at 48");
  EXPECT_EQ(road("w1_11_10"), "2 at 70");
  EXPECT_EQ(road("w2_20_21"), "2 at 30");
  EXPECT_EQ(road("w3_30_31"), "4 at 110 freeway");
}

TEST_F(Osm, KeepsTurnRestrictionsThatBindCars) {
  Crossroads();
  Restrict(1, "node", 22, 2, "restriction=no_left_turn");
  Restrict(4, "node", 22, 2, "restriction=only_straight_on");
  Restrict(2, "node", 22, 4, "restriction=no_straight_on,except=psv;motorcar");
  Restrict(2, "node", 22, 3, "restriction:hgv=no_left_turn");
  const Scenario scenario = Load();
  EXPECT_EQ(TurnsOff(scenario, "w1_21_22"), "w3_22_23 w4_22_12");
  EXPECT_EQ(TurnsOff(scenario, "w4_12_22"), "w2_22_32");
  EXPECT_EQ(TurnsOff(scenario, "w2_32_22"), "w1_22_21 w3_22_23 w4_22_12");
}

TEST_F(Osm, BansAPathOverAViaWayOnlyForThoseWhoComeFromItsStart) {
  Crossroads();
  Way(5, {23, 33});
  Way(6, {23, 24});
  Restrict(2, "way", 3, 5, "restriction=no_u_turn");
  const Scenario scenario = Load();
  EXPECT_EQ(TurnsOff(scenario, "w2_32_22"), "w1_22_21 w4_22_12 w3_22_23:via");
  EXPECT_EQ(TurnsOff(scenario, "w3_22_23:via"), "w6_23_24");
  EXPECT_EQ(TurnsOff(scenario, "w1_21_22"), "w2_22_32 w3_22_23 w4_22_12");
  EXPECT_EQ(TurnsOff(scenario, "w3_22_23"), "w5_23_33 w6_23_24");
}

TEST_F(Osm, StopsCarsAtBollardsButNotAtGates) {
  Way(1, {11, 12, 13});
  Way(2, {21, 22, 23});
  node_tags_ = {{12, "barrier=bollard"}, {22, "barrier=gate"}};
  const Scenario scenario = Load();
  EXPECT_EQ(TurnsOff(scenario, "w1_11_12"), "");
  EXPECT_EQ(scenario.network->nodes()[LinkOf(scenario, "w2_21_23").head].id, "23");
}

TEST_F(Osm, GivesWayToRoundaboutsAndHigherClasses) {
  Way(1, {21, 22}, "highway=primary");
  Way(2, {22, 13, 24, 33, 22}, "highway=tertiary,junction=roundabout");
  Way(3, {51, 52, 53}, "highway=primary");
  Way(4, {62, 52});
  const Scenario scenario = Load();
  EXPECT_TRUE(TurnOf(scenario, "w1_21_22", "w2_22_13_24").yields);
  EXPECT_FALSE(TurnOf(scenario, "w2_24_33_22", "w2_22_13_24").yields);
  EXPECT_FALSE(TurnOf(scenario, "w2_24_33_22", "w2_22_13_24").last_resort);
  EXPECT_TRUE(TurnOf(scenario, "w4_62_52", "w3_52_53").yields);
  EXPECT_FALSE(TurnOf(scenario, "w3_51_52", "w3_52_53").yields);
}

TEST_F(Osm, NeverShowsGreenToCrossingRoadsAtOnce) {
  Crossroads("highway=primary,lanes=4,turn:lanes:forward=left|through;right");
  node_tags_[22] = "highway=traffic_signals";
  const Scenario scenario = Load();
  EXPECT_EQ(SummarizeScenario(scenario).signals, 1);
  // 82 s of green, of which the side road's 1,000 veh/h against 3,600 get the least share, a
  // quarter.
  EXPECT_EQ(GreensOf(scenario, "w1_21_22", "w3_22_23"), "0-61/90");
  EXPECT_EQ(GreensOf(scenario, "w3_23_22", "w1_22_21"), "0-61/90");
  EXPECT_EQ(GreensOf(scenario, "w2_32_22", "w4_22_12"), "65-86/90");
  EXPECT_NE(TurnOf(scenario, "w1_21_22", "w2_22_32").queue,
            TurnOf(scenario, "w1_21_22", "w3_22_23").queue);
  EXPECT_EQ(TurnOf(scenario, "w1_21_22", "w4_22_12").queue,
            TurnOf(scenario, "w1_21_22", "w3_22_23").queue);
}

TEST_F(Osm, MakesUpALabelledDemandThatHasPaths) {
  Town();
  Way(200, {99, 98}, "highway=residential,oneway=yes");
  const Scenario scenario = Load({"network.grid=300m"});
  const ScenarioSummary summary = SummarizeScenario(scenario);
  EXPECT_EQ(summary.zones, 9);
  EXPECT_GT(summary.trips, 100);
  EXPECT_EQ(summary.unroutable_trips, 0);
  EXPECT_EQ(scenario.name, "s (synthetic demand)");
  EXPECT_THAT(scenario.warnings, ElementsAre(HasSubstr("the demand is synthetic")));
  EXPECT_EQ(SummarizeScenario(Load({"demand.synthetic_trips=77"})).trips, 77);
}

TEST_F(Osm, MakesUpNoMoreTripsThanTheOnlyBridgeCarries) {
  Way(1, {10, 11, 12, 13, 14}, "highway=primary,lanes=12");
  Way(2, {14, 15}, "highway=residential");
  Way(3, {15, 16, 17, 18, 19}, "highway=primary,lanes=12");
  // Two zones of two nodes each. 80% of 1,000 veh/h may cross each way.
  EXPECT_EQ(SummarizeScenario(Load({"network.grid=520m"})).trips, 1600);
}

TEST_F(Osm, TakesZonesFromPolygons) {
  Town();
  const auto square = [](const char* id, double west, double east) {
    return absl::StrCat(R"({"properties": {"TAZ": )", id,
                        R"(}, "geometry": {"type": "Polygon", "coordinates": [[[)", west, ",0],[",
                        east, ",0],[", east, ",0.004],[", west, ",0.004]]]}}");
  };
  study_.Write("zones.geojson", R"({"features": [)" + square("7.0", 10, 10.002) + "," +
                                    square("\"east\"", 10.008, 10.01) + "," + square("9", 11, 12) +
                                    "]}");
  study_.Write("demand.csv", "origin,destination,trips\n7,east,5\n");
  const Scenario scenario = Load({"network.zones=zones.geojson", "demand.path=demand.csv"});
  EXPECT_THAT(ZonesOf(scenario), ::testing::StartsWith("7=11,31 east=19,39 9="));
  EXPECT_EQ(scenario.name, "s");
  EXPECT_THAT(scenario.warnings, ElementsAre(HasSubstr("take the nearest one: 1, such as \"9\"")));
  study_.Write("zones.geojson", R"({"features": [)" + square("1", 20, 21) + "]}");
  EXPECT_THAT(study_.Fault({"network.zones=zones.geojson"}), HasSubstr("no zone holds a node"));
}

TEST_F(Osm, StandsForAScenarioWhateverItsNameAndPacking) {
  Town();
  const std::filesystem::path packed = study_.path() / "download";
  gzFile file = gzopen(packed.c_str(), "wb");
  gzputs(file, Xml().c_str());
  gzclose(file);
  EXPECT_EQ(ReadScenario(packed).value().network->links().size(), 80);
  EXPECT_THAT(MessageOf(ReadScenario(study_.Write("cut.osm", Xml().substr(0, 100)))),
              HasSubstr("cut.osm:3: is not OpenStreetMap XML"));
}

TEST_F(Osm, RefusesACoordinateWhoseExponentWouldWrapRound) {
  Town();
  const auto with = [&](const char* lat) {
    // The comment pushes the node out of the first megabyte that is read.
    std::string xml = Xml();
    xml.insert(xml.find("<way"), absl::StrCat("<!--", std::string(1'100'000, ' '), "-->\n",
                                              "<node id='500' lon='1e1' lat = '", lat, "'/>"));
    return ReadScenario(study_.Write("map.osm", xml));
  };
  EXPECT_EQ(with("4.5e1").status(), absl::OkStatus());
  for (const char* lat : {"1e99", "-1.E64", "2e99999"}) {
    EXPECT_THAT(MessageOf(with(lat)),
                HasSubstr("map.osm:4: is not OpenStreetMap XML: a coordinate"));
  }
}

}  // namespace
}  // namespace rollway::testing
