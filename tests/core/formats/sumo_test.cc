#include <zlib.h>

#include "absl/strings/str_cat.h"
#include "core/formats/scenario_summary.h"
#include "study.h"

namespace rollway::testing {
namespace {

// W --in--> X --out--> E    `in` has a pavement and two lanes; `bus` runs beside `out`.
//           |up
//           N
constexpr std::string_view kSumoNet = R"(<?xml version="1.0"?>
<!-- made by <hand> -->
<net version="1.16">
  <location netOffset="-500000,0" projParameter="+proj=utm +zone=31 +datum=WGS84 +units=m"/>
  <edge id=":X_0" function="internal"><lane id=":X_0_0" speed="5" length="10"/></edge>
  <edge id=":X_1" function="internal"><lane id=":X_1_0" speed="5" length="5"/></edge>
  <edge id="in" from="W" to="X" name="Main" shape="0,0 50,10,3 100,0">
    <lane id="in_0" allow="pedestrian" speed="2" length="100"/>
    <lane id="in_1" disallow="tram" speed="10" length="100"/>
    <lane id="in_2" speed="10" length="100"/>
  </edge>
  <edge id="out" from="X" to="E"><lane id="out_0" speed="20" length="200"/></edge>
  <edge id="bus" from="X" to="E"><lane id="bus_0" allow="bus" speed="20" length="200"/></edge>
  <edge id="-up#0" from="X" to="N"><lane id="-up#0_0" speed="20" length="200"/></edge>
  <tlLogic id="light" type="static" programID="0" offset="10">
    <phase duration="30" state="Ggr"/><phase duration="3" state="ygr"/><phase duration="27" state="rrG"/>
  </tlLogic>
  <junction id="W" x="0" y="0"/><junction id="X" x="100" y="0"/>
  <junction id="E" x="300" y="0"/><junction id="N" x="100" y="200"/>
  <junction id=":X_1_0" type="internal" x="100" y="0"/>
  <connection from="in" to="out" fromLane="1" toLane="0" tl="light" linkIndex="0" state="O"/>
  <connection from="in" to="-up#0" fromLane="2" toLane="0" via=":X_0_0" tl="light" linkIndex="1" state="o"/>
  <connection from="in" to="bus" fromLane="1" toLane="0" tl="light" linkIndex="2" state="O"/>
  <connection from=":X_0" to="-up#0" fromLane="0" toLane="0" via=":X_1_0" state="m"/>
</net>)";

class Sumo : public ::testing::Test {
 protected:
  Sumo() {
    study_.Write("a.net.xml", kSumoNet);
    study_.Write("s.toml", "[network]\npath = 'a.sumocfg'\n");
    Configure("", "");
  }

  void Configure(const std::string& routes, const std::string& additional,
                 const std::string& more = "") const {
    study_.Write("a.rou.xml", "<routes>\n" + routes + "</routes>");
    study_.Write("a.add.xml", "<additional>" + additional + "</additional>");
    study_.Write(
        "a.sumocfg",
        "<configuration><input><net-file value='a.net.xml'/><route-files value='a.rou.xml'/>"
        "<additional-files value='a.add.xml'/></input>" +
            more + "</configuration>");
  }

  const Study study_;
};

TEST_F(Sumo, EdgesBecomeLinksOfTheLanesThatCarsMayUse) {
  const Scenario scenario = study_.Load();
  EXPECT_EQ(OpenLinks(scenario), "in=W>X out=X>E -up#0=X>N");
  EXPECT_FALSE(LinkOf(scenario, "bus").open);
  const Link& in = LinkOf(scenario, "in");
  EXPECT_EQ(in.lanes, 2);
  EXPECT_EQ(in.free_flow_time, 10);
  // Easting 500,000 is the central meridian of UTM zone 31, 3° east.
  ASSERT_TRUE(scenario.network->spec().geographic);
  EXPECT_NEAR(in.shape.at(0).x, 3, 1e-9);
  EXPECT_NEAR(in.shape.at(1).y, 10 / 0.9996 / 110574, 1e-9);
}

TEST_F(Sumo, ConnectionsBecomeTurnsWithTheirLanesAndSignals) {
  const Scenario scenario = study_.Load();
  EXPECT_EQ(TurnsOff(scenario, "in"), "out -up#0");
  const Turn left = TurnOf(scenario, "in", "-up#0");
  EXPECT_TRUE(left.yields);
  EXPECT_NE(left.queue, TurnOf(scenario, "in", "out").queue);
  EXPECT_EQ(GreensOf(scenario, "in", "out"), "12-42/60");
  EXPECT_EQ(GreensOf(scenario, "in", "-up#0"), "12-43/60");
}

// The left turn is 15 m at 5 m/s, between limits of 10 and 20 m/s, and has 31 s of effective green
// in 60.
TEST_F(Sumo, ATurnCostsWhatTheVehiclesTypesLoseOnIt) {
  const auto left_turn = [&](const std::string& type) {
    Configure("<vType id='t' " + type + "/><trip id='a' type='t' depart='0' from='in' to='out'/>",
              "");
    return TurnOf(study_.Load(), "in", "-up#0");
  };
  const Turn steady = left_turn("sigma='0' accel='2' decel='5' tau='1.05' length='3' minGap='2'");
  const Seconds slowing = (5.0 * 5 / (2 * 5 * 10)) + (15.0 * 15 / (2 * 2 * 20));
  const Seconds stopping = (10.0 / (2 * 5)) + (20.0 / (2 * 2));
  EXPECT_NEAR(steady.delay, 3 + (slowing * 31 / 60) + (stopping * 29 / 60), 1e-4);
  EXPECT_NEAR(steady.through_cars, (1.05 + 0.45 + 1) / 2, 1e-6);
  // It drives 0.5 m/s under each limit, and so takes longer on the link and across the junction.
  const Turn dawdling = left_turn("sigma='0.5' accel='2' decel='5'");
  EXPECT_GT(dawdling.delay, steady.delay + ((100 / 9.5) - 10) + ((15 / 4.5) - 3));
}

// The junction numbers its connections by its incoming lanes, whatever their order in the file:
// 0 is side>out, 1 is in>out, 2 is in>bus and 3 is the left turn.
TEST_F(Sumo, ATurnFindsGapsInThoseThatItsRequestNames) {
  const auto write = [&](const std::string& response) {
    std::string net(kSumoNet);
    const std::string junction = R"(<junction id="X" x="100" y="0"/>)";
    net.replace(net.find(junction), junction.size(),
                R"(<junction id="X" x="100" y="0" incLanes="side_0 in_0 in_1 in_2">
      <request index="0" response=")" +
                    response + R"("/><request index="1" response="0001"/>
      <request index="2" response="0000"/><request index="3" response="0011"/></junction>)");
    net.insert(net.find("</net>"),
               R"(<edge id="side" from="N" to="X"><lane id="side_0" speed="9" length="200"/></edge>
      <connection from="side" to="out" fromLane="0" toLane="0" state="m"/>)");
    study_.Write("a.net.xml", net);
  };
  write("0110");
  const Scenario scenario = study_.Load();
  EXPECT_EQ(FoesOf(scenario, "side", "out"), "in>out");
  EXPECT_EQ(FoesOf(scenario, "in", "-up#0"), "side>out");
  EXPECT_EQ(FoesOf(scenario, "in", "out"), "") << "its green always has priority";
  write("10");
  EXPECT_THAT(study_.Fault(), HasSubstr("response needs a 0 or a 1 for each"));
}

TEST_F(Sumo, RunsTheLastProgramFromTheConfiguredBegin) {
  Configure("",
            "<tlLogic id='light' programID='b'><phase duration='20' state='rGr'/>"
            "<phase duration='20' state='Grr'/></tlLogic>",
            "<time><begin value='0:00:05'/></time>");
  EXPECT_EQ(GreensOf(study_.Load(), "in", "out"), "17-35/40");
  Configure("", "<tlLogic id='light' programID='0' offset='25'/>");
  EXPECT_EQ(GreensOf(study_.Load(), "in", "out"), "27-57/60");
}

TEST_F(Sumo, ReadsEveryWayOfWritingDemand) {
  Configure(R"x(<vType id="cycle" vClass="bicycle"/>
      <route id="r" edges="in out"/>
      <routeDistribution id="d"><route refId="r" probability="3"/><route edges="in -up#0" probability="1"/></routeDistribution>
      <vehicle id="early" depart="99" route="r"/>
      <vehicle id="a" depart="0:02:00" route="r"/>
      <!-- <vehicle id="gone" depart="130" route="r"/> -->
      <vehicle id="b" depart="130" type="cycle" route="r"/>
      <trip id="c" depart="140" fromJunction="X" to="-up#0"/>
      <flow id="e" begin="0" end="200" number="10" from="in" to="out"/>
      <flow id="f" begin="100" end="1900" vehsPerHour="80" route="d"/>
      <flow id="g" begin="100" number="4" period="5" route="r"/>
      <interval begin="200" end="300"><flow id="h" probability="0.1" route="r"/></interval>
      <flow id="i" begin="3000" period="exp(0.01)" route="r"/>)x",
            "", "<time><begin value='100'/><end value='3700'/></time>");
  const Scenario scenario = study_.Load();
  EXPECT_EQ(
      DemandOf(scenario),
      "W>E 1 20-20.001, X>N 1 40-40.001, W>E 5 0-100, W>E 30 0-1800, W>N 10 0-1800, W>E 4 0-20, "
      "W>E 10 100-200, W>E 7 2900-3600");
  // Each with its vehicles a quarter of an hour. Those that leave at other times share them all.
  std::string paths;
  for (const KnownPath& path : scenario.known_paths) {
    absl::StrAppend(&paths, scenario.network->zones()[path.destination].id, " ", path.weight, " ",
                    path.start, ":", path.end, ", ");
  }
  EXPECT_EQ(paths,
            "E 15 0:900, E 15 0:1800, E 7 2700:3600, E 0.0052 -inf:inf, N 5 0:1800, "
            "N 0.001 -inf:inf, ");
  EXPECT_THAT(scenario.warnings, ElementsAre(HasSubstr("cycles"), HasSubstr("out of order of time"),
                                             HasSubstr("outside begin and end")));
}

TEST_F(Sumo, ABusDrivesWhatACarCanOfItsRoute) {
  std::string net(kSumoNet);
  net.insert(net.find("</net>"), R"(<junction id="F" x="900" y="0"/><junction id="G" x="990" y="0"/>
      <edge id="gate" from="E" to="F"><lane id="gate_0" allow="bus" speed="9" length="600"/></edge>
      <edge id="yard" from="F" to="G"><lane id="yard_0" speed="9" length="90"/></edge>
      <edge id="on" from="E" to="N"><lane id="on_0" speed="9" length="280"/></edge>)");
  study_.Write("a.net.xml", net);
  Configure(R"(<vehicle id="round" depart="1"><route edges="in bus on"/></vehicle>
      <vehicle id="ends" depart="2"><route edges="in bus"/></vehicle>
      <vehicle id="barred" depart="3"><route edges="in out gate yard"/></vehicle>)",
            "");
  const Scenario scenario = study_.Load();
  EXPECT_EQ(DemandOf(scenario), "W>N 1 1-1.001, W>X 1 2-2.001, W>E 1 3-3.001");
  EXPECT_THAT(scenario.warnings,
              ElementsAre(HasSubstr("another edge than their own: 1"),
                          HasSubstr("only a part of it: 2"), HasSubstr("take another: 1")));
}

TEST_F(Sumo, DistrictsBecomeZones) {
  Configure("<flow id='f' end='60' number='3' fromTaz='1' toTaz='2'/>",
            "<taz id='1' edges='in'/><taz id='2'><tazSink id='out'/><tazSink id='-up#0'/></taz>");
  EXPECT_EQ(ZonesOf(study_.Load()), "1=W 2=E,N");
  // With trips that may go either way, zone 1 needs a centroid to start at W and yet end at X.
  study_.Write("od.csv", "origin,destination,trips\n1,2,4\n");
  const Scenario scenario = study_.Load({"demand.path=od.csv"});
  EXPECT_EQ(DemandOf(scenario), "1>2 4 0-3600");
  EXPECT_EQ(TurnsOff(scenario, "1-source"), "in");
  EXPECT_EQ(SummarizeScenario(scenario).unroutable_trips, 0);
}

TEST_F(Sumo, ReadsAGzippedNetworkWithItsDemandNamedApart) {
  gzFile file = gzopen((study_.path() / "b.net.xml.gz").c_str(), "wb");
  gzwrite(file, kSumoNet.data(), kSumoNet.size());
  gzclose(file);
  Configure("<trip id='t' depart='5' from='in' to='out'/>", "");
  EXPECT_EQ(DemandOf(study_.Load(
                {"network.path=b.net.xml.gz", "demand.path=a.rou.xml", "demand.scale=2"})),
            "W>E 2 5-5.001");
  study_.Write("b.net.xml.gz", study_.Read("b.net.xml.gz").substr(0, 400));
  EXPECT_THAT(study_.Fault({"network.path=b.net.xml.gz"}), HasSubstr("damaged or cut off"));
}

TEST_F(Sumo, NamesTheLineAndTheCause) {
  Configure("<trip id='t' depart='5' from='in' to='nowhere'/>", "");
  EXPECT_EQ(study_.Fault(), R"(a.rou.xml:2: trip "t": the network has no edge "nowhere")");
  Configure("\n<flow id='f' number='many' from='in' to='out'/>", "");
  EXPECT_EQ(study_.Fault(),
            R"(a.rou.xml:3: flow "f": number "many" is not a number of zero or more)");
  Configure("", "<tlLogic id='light' programID='b'><phase duration='20' state='G'/></tlLogic>");
  EXPECT_EQ(study_.Fault(), R"(a.net.xml:22: connection: the program of "light" has no signal 1)");
  Configure("<trip>", "");
  EXPECT_THAT(study_.Fault(), HasSubstr("a.rou.xml:2: is not well-formed XML"));
}

}  // namespace
}  // namespace rollway::testing
