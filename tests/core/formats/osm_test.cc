#include <zlib.h>

#include <cmath>

#include "absl/strings/str_cat.h"
#include "core/formats/scenario_summary.h"
#include "study.h"

namespace rollway::testing {
namespace {

// Nodes on the equator, where node 10·row + column lies 0.001° for each step from 10° east.
class Osm : public ::testing::Test {
 protected:
  static std::string Tags(std::string_view tags) {
    std::string xml;
    for (const std::string_view tag : Split(tags, ",")) {
      const size_t equals = tag.find('=');
      absl::StrAppend(&xml, "<tag k='", std::string(tag.substr(0, equals)), "' v='",
                      std::string(tag.substr(equals + 1)), "'/>");
    }
    return xml;
  }

  void Way(int id, const std::vector<int>& nodes, std::string_view tags = "highway=residential") {
    absl::StrAppend(&ways_, "<way id='", id, "'>");
    for (const int node : nodes) absl::StrAppend(&ways_, "<nd ref='", node, "'/>");
    absl::StrAppend(&ways_, Tags(tags), "</way>\n");
  }

  void Restrict(int from, const char* via_type, int via, int to, const std::string& tags) {
    absl::StrAppend(&ways_, "<relation id='", ways_.size(),
                    "'><member type='way' role='from' ref='", from, "'/><member type='", via_type,
                    "' role='via' ref='", via, "'/><member type='way' role='to' ref='", to, "'/>",
                    Tags("type=restriction," + tags), "</relation>\n");
  }

  //      32
  //      |2
  // 21-1-22-3-23
  //      |4
  //      12
  void Crossroads(std::string_view main_road = "highway=residential") {
    Way(1, {21, 22}, main_road);
    Way(2, {32, 22});
    Way(3, {22, 23}, main_road);
    Way(4, {12, 22});
  }

  void Town() {
    for (int line = 1; line < 10; line += 2) {
      Way(line, {10 + line, 30 + line, 50 + line, 70 + line, 90 + line});
      Way(10 * line,
          {(10 * line) + 1, (10 * line) + 3, (10 * line) + 5, (10 * line) + 7, (10 * line) + 9});
    }
  }

  // The nodes come last, as Overpass may put them.
  std::string Xml() {
    std::string xml = "<?xml version='1.0'?>\n<osm version='0.6'>\n" + ways_;
    for (int node = 1; node < 100; ++node) {
      absl::StrAppend(&xml, "<node id='", node, "' lat='0.00", node / 10, "' lon='10.00", node % 10,
                      "'>", Tags(node_tags_[node]), "</node>\n");
    }
    return xml + "</osm>\n";
  }

  Scenario Load(const std::vector<std::string>& overrides = {}) {
    study_.Write("map.osm", Xml());
    study_.Write("s.toml", "[network]\npath = 'map.osm'\n");
    return study_.Load(overrides);
  }

  const Study study_;
  std::map<int, std::string> node_tags_;
  std::string ways_;
};

TEST_F(Osm, CutsWaysAtJunctionsAndMeasuresThemAlongTheirShape) {
  Way(1, {11, 12, 22, 23, 999, 25, 26}, "highway=residential,name=High Street,ref=B 1");
  Way(2, {22, 32}, "highway=residential,oneway=yes");
  Way(3, {12, 13}, "highway=footway");
  const Scenario scenario = Load();
  EXPECT_EQ(OpenLinks(scenario),
            "1=11>22 1:r=22>11 1:2=22>23 1:2:r=23>22 1:3=25>26 1:3:r=26>25 2=22>32");
  // At the equator, 0.001° is 111.32 m eastwards and 110.57 m northwards.
  EXPECT_NEAR(LinkOf(scenario, "1").length, 111.32 + 110.57, 0.01);
  EXPECT_EQ(LinkOf(scenario, "1:r").shape.back(), (Point{10.001, 0.001}));
  EXPECT_EQ(LinkOf(scenario, "1").name, "High Street (B 1)");
}

TEST_F(Osm, LetsCarsGoOnlyWhereAndWhichWayTheyMay) {
  int way = 0;
  for (const char* tags :
       {"highway=primary,oneway=-1", "highway=motorway", "highway=primary,junction=roundabout",
        "highway=primary,access=private", "highway=primary,access=no,motorcar=yes,oneway=1",
        "highway=primary,motor_vehicle=no", "highway=service,service=driveway",
        "highway=primary,oneway=reversible", "highway=primary,motor_vehicle:forward=no"}) {
    ++way;
    Way(way, {10 * way, (10 * way) + 1}, tags);
  }
  EXPECT_EQ(OpenLinks(Load()), "1:r=11>10 2=20>21 3=30>31 5=50>51 9:r=91>90");
  EXPECT_EQ(OpenLinks(Load({"network.roads=trunk"})), "2=20>21");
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
  EXPECT_EQ(road("1"), "3 at 48");
  EXPECT_EQ(road("1:r"), "2 at 70");
  EXPECT_EQ(road("2"), "2 at 30");
  EXPECT_EQ(road("3"), "4 at 110 freeway");
}

TEST_F(Osm, KeepsTurnRestrictionsThatBindCars) {
  Crossroads();
  Restrict(1, "node", 22, 2, "restriction=no_left_turn");
  Restrict(4, "node", 22, 2, "restriction=only_straight_on");
  Restrict(2, "node", 22, 4, "restriction=no_straight_on,except=psv;motorcar");
  Restrict(2, "node", 22, 3, "restriction:hgv=no_left_turn");
  const Scenario scenario = Load();
  EXPECT_EQ(TurnsOff(scenario, "1"), "3 4:r");
  EXPECT_EQ(TurnsOff(scenario, "4"), "2:r");
  EXPECT_EQ(TurnsOff(scenario, "2"), "1:r 3 4:r");
}

TEST_F(Osm, BansAPathOverAViaWayOnlyForThoseWhoComeFromItsStart) {
  Crossroads();
  Way(5, {23, 33});
  Way(6, {23, 24});
  Restrict(2, "way", 3, 5, "restriction=no_u_turn");
  const Scenario scenario = Load();
  EXPECT_EQ(TurnsOff(scenario, "2"), "1:r 4:r 3:via");
  EXPECT_EQ(TurnsOff(scenario, "3:via"), "6");
  EXPECT_EQ(TurnsOff(scenario, "1"), "2:r 3 4:r");
  EXPECT_EQ(TurnsOff(scenario, "3"), "5 6");
}

TEST_F(Osm, StopsCarsAtBollardsButNotAtGates) {
  Way(1, {11, 12, 13});
  Way(2, {21, 22, 23});
  node_tags_ = {{12, "barrier=bollard"}, {22, "barrier=gate"}};
  const Scenario scenario = Load();
  EXPECT_EQ(TurnsOff(scenario, "1"), "");
  EXPECT_EQ(scenario.network->nodes()[LinkOf(scenario, "2").head].id, "23");
}

TEST_F(Osm, GivesWayToRoundaboutsAndHigherClasses) {
  Way(1, {21, 22}, "highway=primary");
  Way(2, {22, 13, 24, 33, 22}, "highway=tertiary,junction=roundabout");
  Way(3, {51, 52, 53}, "highway=primary");
  Way(4, {62, 52});
  const Scenario scenario = Load();
  EXPECT_TRUE(TurnOf(scenario, "1", "2").yields);
  EXPECT_FALSE(TurnOf(scenario, "2:2", "2").yields);
  EXPECT_FALSE(TurnOf(scenario, "2:2", "2").last_resort);
  EXPECT_TRUE(TurnOf(scenario, "4", "3:2").yields);
  EXPECT_FALSE(TurnOf(scenario, "3", "3:2").yields);
}

TEST_F(Osm, NeverShowsGreenToCrossingRoadsAtOnce) {
  Crossroads("highway=primary,lanes=4,turn:lanes:forward=left|through;right");
  node_tags_[22] = "highway=traffic_signals";
  const Scenario scenario = Load();
  EXPECT_EQ(SummarizeScenario(scenario).signals, 1);
  // 82 s of green, of which the side road's 1,000 veh/h against 3,600 get the least share, a
  // quarter.
  EXPECT_EQ(GreensOf(scenario, "1", "3"), "0-61/90");
  EXPECT_EQ(GreensOf(scenario, "3:r", "1:r"), "0-61/90");
  EXPECT_EQ(GreensOf(scenario, "2", "4:r"), "65-86/90");
  EXPECT_NE(TurnOf(scenario, "1", "2:r").queue, TurnOf(scenario, "1", "3").queue);
  EXPECT_EQ(TurnOf(scenario, "1", "4:r").queue, TurnOf(scenario, "1", "3").queue);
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
