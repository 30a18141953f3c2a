#include "core/formats/scenario_summary.h"
#include "study.h"

namespace rollway::testing {
namespace {

// Zones 1 and 2 and through nodes 3 and 4. The first row is line 6.
class TntpStudy : public Study {
 public:
  explicit TntpStudy(const std::string& rows, const std::string& header = "~ tail head capacity") {
    Write("net.tntp",
          "<NUMBER OF ZONES> 2\n<NUMBER OF NODES> 4\n<FIRST THRU NODE> 3\n<END OF METADATA>\n" +
              header + "\n" + rows);
    Write("s.toml", "[network]\npath = 'net.tntp'");
  }
};

TEST(Tntp, ReadsLinksInTheUnitsOfTheScenario) {
  const TntpStudy study("\t1\t3\t9000\t2\t1\t0.15\t;\n\n~ a note\n3 4 14400 2 1;\n3 2 1000 1 2\n");
  const Scenario scenario = study.Load({"network.length_unit=mi", "network.capacity_period=2h"});
  const Link& link = LinkOf(scenario, "2");
  EXPECT_EQ(scenario.network->nodes()[link.head].id, "4");
  EXPECT_DOUBLE_EQ(link.length, 3218.688);
  EXPECT_EQ(link.free_flow_time, 60);
  EXPECT_EQ(link.capacity, 2);
  EXPECT_EQ(link.lanes, 4);
  EXPECT_TRUE(link.freeway);
  EXPECT_FALSE(LinkOf(scenario, "1").freeway);  // It leaves a centroid.
  EXPECT_EQ(LinkOf(scenario, "3").lanes, 1);
  EXPECT_FALSE(scenario.network->nodes()[scenario.network->FindNode("2")].through);
  EXPECT_EQ(scenario.network->zones().size(), 2);
  EXPECT_THAT(scenario.warnings, IsEmpty());
}

TEST(Tntp, FollowsWhatItsHeaderDeclares) {
  const TntpStudy study("1\t3\t900\t1000\t20\t3\t;\n",
                        "~\tfrom\tto\tCapacity (per lane)\tLength (ft)\tfftt (s)\tLanes\t;");
  const Scenario scenario = study.Load();
  const Link& link = LinkOf(scenario, "1");
  EXPECT_DOUBLE_EQ(link.length, 304.8);
  EXPECT_EQ(link.free_flow_time, 20);
  EXPECT_EQ(link.lanes, 3);
  EXPECT_DOUBLE_EQ(link.capacity, 0.75);
}

TEST(Tntp, TellsClosedLinksFromConnectorsWithoutTime) {
  const Scenario scenario =
      TntpStudy("1 3 1800 0 inf\n3 4 1800 1 99999\n3 4 1800 1 Inf\n3 4 0 1 1\n").Load();
  EXPECT_TRUE(LinkOf(scenario, "1").open);
  EXPECT_EQ(LinkOf(scenario, "1").free_flow_time, 0);
  for (const char* id : {"2", "3", "4"}) EXPECT_FALSE(LinkOf(scenario, id).open) << id;
}

TEST(Tntp, ReadsTripsBetweenSparseNodes) {
  const TntpStudy study("75674 9000000001 1800 1 1\n");
  study.Write("trips", "<TOTAL OD FLOW> 9\nOrigin 75674\n 1 : 0.0; 9000000001:2.5\n");
  const Scenario scenario =
      study.Load({"demand.path=trips", "demand.duration=30m", "network.length_unit=km"});
  EXPECT_EQ(scenario.network->nodes().size(), 2);
  ASSERT_EQ(scenario.demand.size(), 1);
  EXPECT_EQ(scenario.network->zones()[scenario.demand[0].destination].id, "9000000001");
  EXPECT_EQ(scenario.demand[0].vehicles, 2.5);
  EXPECT_EQ(scenario.demand[0].end, 1800);
  EXPECT_THAT(scenario.warnings, ElementsAre(HasSubstr("<TOTAL OD FLOW> is 9")));
}

TEST(Tntp, ReadsCoordinatesFromEachKindOfFile) {
  const TntpStudy study("1 3 1800 1 1\n3 2 1800 1 1\n");
  study.Write("n.tntp", "Node\tX\tY\t;\n3\t-96.5\t43.25\t;\n");
  study.Write("n.csv", "lat,lon,id\n43.25,-96.5,3\n");
  study.Write("n.json", R"({"features": [{"properties": {"ID": 3.0},
                                          "geometry": {"coordinates": [-96.5, 43.25, 0]}}]})");
  for (const std::string file : {"n.tntp", "n.csv", "n.json"}) {
    const Scenario scenario = study.Load({"network.nodes=" + file, "network.length_unit=km"});
    const Point point = scenario.network->nodes()[LinkOf(scenario, "1").head].position.value();
    EXPECT_EQ(std::pair(point.x, point.y), std::pair(-96.5, 43.25)) << file;
    EXPECT_THAT(scenario.warnings, ElementsAre(HasSubstr("lacks 2 of the network's nodes")));
  }
  study.Write("n.json", "{\n\"features\": [\n}");
  EXPECT_THAT(study.Fault({"network.nodes=n.json"}), HasSubstr("n.json:3: is not JSON"));
}

TEST(Tntp, NamesTheLineAndTheCause) {
  EXPECT_EQ(TntpStudy("1 3 1800 1 1\n3 4 x 1 1").Fault(),
            "net.tntp:7: capacity \"x\" is not a plain number");
  EXPECT_EQ(TntpStudy("1 3 1800 -1 1").Fault(), "net.tntp:6: length \"-1\" is negative");
  EXPECT_EQ(TntpStudy("1 3 1800 1").Fault(), "net.tntp:6: the row ends before its free-flow time");
  EXPECT_THAT(TntpStudy("x 3 1800 1 1\n1 3 1800 1 1").Fault(), HasSubstr("net.tntp:6: node \"x\""));
  EXPECT_THAT(TntpStudy("1 3 1800 1 1", "<NUMBER OF LINKS> 2").Fault(), HasSubstr("cut off"));
  EXPECT_THAT(TntpStudy("1 3 1800 5280 1").Fault(), HasSubstr("set network.length_unit"));
  const TntpStudy study("1 3 1800 1 1");
  study.Write("trips", "Origin 1\n2 : 5; 7 : 1;");
  EXPECT_EQ(study.Fault({"demand.path=trips"}),
            "trips:2: destination \"7\" is not a node of the network");
  study.Write("trips", "Origin 1\n2 : 5; 3 :");
  EXPECT_THAT(study.Fault({"demand.path=trips"}), HasSubstr("trips:2: each entry must read"));
}

// The figures are those that come with the data.
TEST(PublicDataTntp, AustinHasItsClosedLinksAndUnreachableZones) {
  const std::filesystem::path path = PublicDataPath("scenarios/austin.toml");
  if (!std::filesystem::exists(path)) GTEST_SKIP() << "there is no " << path;
  const ScenarioSummary summary = SummarizeScenario(ReadScenario(path).value());
  EXPECT_EQ(summary.links, 35940);
  EXPECT_EQ(summary.closed_links, 78);
  EXPECT_EQ(summary.zones, 1462);
  EXPECT_EQ(summary.trips, 1312456);
  EXPECT_EQ(summary.unroutable_trips, 3075);
}

}  // namespace
}  // namespace rollway::testing
