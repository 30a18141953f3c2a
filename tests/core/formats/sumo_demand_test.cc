#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"
#include "core/demand/vehicle.h"
#include "core/formats/convert.h"
#include "core/formats/scenario_summary.h"
#include "study.h"

namespace rollway::testing {
namespace {

using ::testing::Contains;

// d <--- c    A one-way block with a short cut. Each edge is 400 m long, at 20 m/s,
// |    / ^    and `bc` has two lanes.
// v  /   |
// a ---> b
class SumoBlock : public ::testing::Test {
 protected:
  SumoBlock() {
    std::string net = "<net>";
    for (const std::string id : {"ab", "bc", "cd", "da", "ac"}) {
      absl::StrAppendFormat(&net, "<edge id='%s' from='%c' to='%c' type='%s'>", id, id[0], id[1],
                            id);
      for (int lane = 0; lane < (id == "bc" ? 2 : 1); ++lane) {
        absl::StrAppendFormat(&net, "<lane id='%s_%d' speed='20' length='400'/>", id, lane);
      }
      net += "</edge>";
    }
    for (const char* id : {"a", "b", "c", "d"}) {
      absl::StrAppendFormat(&net, "<junction id='%s' x='0' y='0'/>", id);
    }
    for (const std::string way : {"abc", "bcd", "cda", "dab", "dac", "acd"}) {
      absl::StrAppendFormat(&net, "<connection from='%s' to='%s' fromLane='0' toLane='0'/>",
                            way.substr(0, 2), way.substr(1));
    }
    study_.Write("a.net.xml", net + "</net>");
    study_.Write("s.toml", "[network]\npath = 'a.sumocfg'\n");
  }

  void Write(const std::string& routes, const std::string& additional = "",
             const std::string& options = "") const {
    study_.Write("a.rou.xml", "<routes>" + routes + "</routes>");
    study_.Write("a.add.xml", "<additional>" + additional + "</additional>");
    study_.Write("a.sumocfg",
                 "<configuration><net-file value='a.net.xml'/><route-files value='a.rou.xml'/>"
                 "<additional-files value='a.add.xml'/>" +
                     options + "</configuration>");
  }

  Scenario Load(const std::string& routes, const std::string& additional = "",
                const std::string& options = "") const {
    Write(routes, additional, options);
    return study_.Load();
  }

  // The one known path of each row, with a star if its drivers must keep to it.
  static std::string WaysOf(const Scenario& scenario) {
    std::vector<std::string> ways;
    for (const DemandRow& row : scenario.demand) {
      std::string& way = ways.emplace_back(row.user_class == UserClass::kPs ? "*" : "");
      for (const KnownPath& path : scenario.known_paths) {
        if (path.origin != row.origin || path.destination != row.destination ||
            path.start != row.start) {
          continue;
        }
        for (const LinkId id : path.links) {
          const Link& link = scenario.network->links()[id];
          if (link.length > 0) way += ' ' + link.id;
        }
      }
      if (row.origin == row.destination) way = "intrazonal";
    }
    return absl::StrJoin(ways, ",");
  }

  // "LINK START-END SHARE SPEED, ...".
  static std::string ChangesOf(const Scenario& scenario) {
    std::vector<std::string> changes;
    changes.reserve(scenario.incidents.size());
    for (const SupplyChange& change : scenario.incidents) {
      changes.push_back(absl::StrCat(
          scenario.network->links()[change.links.at(0)].id, " ", change.start, "-", change.end, " ",
          change.remaining_capacity.value(), " ", change.speed.value_or(0)));
    }
    return absl::StrJoin(changes, ", ");
  }

  const Study study_;
};

// The counts are those of SUMO 1.15.
TEST_F(SumoBlock, AFlowMakesAsManyVehiclesAsInSumo) {
  struct FlowCase {
    const char* flow;
    const char* options;
    uint64_t vehicles;
  };
  for (const FlowCase& each : std::initializer_list<FlowCase>{
           {"end='900' vehsPerHour='1'", "", 1},
           {"end='3600' vehsPerHour='11'", "", 11},
           {"end='3600' vehsPerHour='13'", "", 14},
           {"end='100' period='7'", "", 15},
           {"end='900' period='800'", "<scale value='2'/>", 3},
           {"end='900' period='800'", "<scale value='1.5'/>", 2},
           {"end='900' number='5'", "<scale value='0.5'/>", 3},
           {"end='900' number='7'", "<scale value='0.3'/>", 2},
           {"period='100' number='5'", "<scale value='2'/>", 10},
           {"end='900' period='200'", "<begin value='250'/>", 3},
           {"end='900' period='200'", "<begin value='200'/><end value='600'/>", 2},
           {"end='0' number='3'", "", 3},
           {"end='0' period='3'", "", 0},
           {"end='100' number='2' type='thrice'", "<scale value='2'/>", 12}}) {
    const Scenario scenario =
        Load(absl::StrCat("<vType id='thrice' scale='3'/><flow id='f' from='bc' to='cd' begin='0' ",
                          each.flow, "/>"),
             "", each.options);
    EXPECT_EQ(SummarizeScenario(scenario).trips, each.vehicles) << each.flow << each.options;
  }
  EXPECT_EQ(DemandOf(Load("<flow id='f' from='bc' to='cd' begin='10' end='900' period='800'/>")),
            "b>d 1 10-10.001, b>d 1 810-810.001");
}

TEST_F(SumoBlock, AVehicleDrawsItsTypeByProbability) {
  const std::string types =
      "<vType id='car' probability='3'/><vType id='bike' vClass='bicycle'/>"
      "<vType id='bus' vClass='bus' scale='2'/>";
  const std::string flow = "<flow id='f' type='mix' from='bc' to='cd' end='100' number='100'/>";
  EXPECT_EQ(DemandOf(Load(flow, types + "<vTypeDistribution id='mix' vTypes='car bike'/>")),
            "b>d 75 0-100");
  const Scenario scenario = Load(
      flow, types + "<vTypeDistribution id='mix' vTypes='car bike bus' probabilities='1 2 1'/>");
  EXPECT_EQ(DemandOf(scenario), "b>d 25 0-100, b>d 50 0-100");
  EXPECT_EQ(scenario.demand[1].user_class, UserClass::kPs);
  EXPECT_THAT(scenario.warnings, Contains(HasSubstr("cycles")));
  EXPECT_THAT(Load(flow).warnings, ElementsAre(HasSubstr("vType that is not defined")));
}

TEST_F(SumoBlock, SingleVehiclesShareADistributionOfRoutes) {
  std::string routes =
      "<routeDistribution id='r'><route edges='bc' probability='3'/>"
      "<route edges='cd' probability='1'/></routeDistribution>";
  for (int i = 0; i < 100; ++i) absl::StrAppend(&routes, "<vehicle route='r' depart='", i, "'/>");
  const Scenario scenario = Load(routes);
  const Departures made = MakeVehicles(*scenario.network, scenario.demand, scenario.shares, 1);
  EXPECT_NEAR(std::ranges::count(made.vehicles, scenario.network->FindZone("c"), &Vehicle::origin),
              25, 2);
}

// The routes are those of SUMO 1.15.
TEST_F(SumoBlock, LoopsViasAndStopsAreDriven) {
  for (const auto& [trip, way] : std::initializer_list<std::pair<std::string, const char*>>{
           {"from='ab' to='da'>", "* ab bc cd da"},
           {"fromJunction='a' toJunction='a'>", "* ac cd da"},
           {"from='ab' to='ab' departPos='300' arrivalPos='100'>", "* ab bc cd da ab"},
           {"from='ab' to='ab' departPos='100' arrivalPos='300'>", ""},
           {"from='da' to='cd' via='bc'>", "* da ab bc cd"},
           {"fromJunction='a' toJunction='d' viaJunctions='b'>", "* ab bc cd"},
           {"from='ac' to='cd'><stop parkingArea='p'/>", "* ac cd da ab bc cd"},
           {"><stop edge='bc'/><stop lane='da_0'/>", "* bc cd da"},
           {"from='ab' to='da' departEdge='1' arrivalEdge='2'>", " bc cd"},
           {"departEdge='2' arrivalEdge='1'><route edges='ab bc cd da'/>", " cd da"},
           {"><route edges='ac cd da' repeat='1'/>", "* ac cd da ac cd da"}}) {
    const Scenario scenario =
        Load("<trip id='t' depart='0' " + trip + "</trip>", "<parkingArea id='p' lane='ab_0'/>");
    EXPECT_EQ(WaysOf(scenario), way) << trip;
    EXPECT_EQ(SummarizeScenario(scenario).unroutable_trips, 0) << trip;
  }
  Write("<vehicle id='v' depart='0' departEdge='2'><route edges='ab bc'/></vehicle>");
  EXPECT_EQ(study_.Fault(), "a.rou.xml:1: vehicle \"v\": departEdge is past the end of its route");
}

TEST_F(SumoBlock, AFixedRouteIsNotSharedWithOtherTripsBetweenItsJunctions) {
  EXPECT_EQ(WaysOf(Load("<vehicle id='v' depart='0'><route edges='ac cd'/></vehicle>"
                        "<trip id='t' depart='0' from='ab' to='cd' via='bc'/>")),
            " ac cd,* ab bc cd");
}

TEST_F(SumoBlock, LinksTakeTheSpeedOfMostVehicles) {
  const auto with = [&](const std::string& type, int vehicles) {
    return Load(absl::StrCat("<vType id='t' ", type, "/><flow id='f' type='t' from='bc' to='cd' ",
                             "end='60' number='", vehicles,
                             "'/><flow id='g' from='bc' to='cd' end='60' number='5'/>"));
  };
  EXPECT_EQ(LinkOf(with("maxSpeed='5'", 9), "bc").free_flow_time, 80);
  EXPECT_EQ(LinkOf(with("speedFactor='normc(1.25,0.1,0.2,2)'", 9), "bc").free_flow_time, 16);
  EXPECT_THAT(with("maxSpeed='25'", 9).warnings, IsEmpty());
  const Scenario few = with("maxSpeed='5'", 2);
  EXPECT_EQ(LinkOf(few, "bc").free_flow_time, 20);
  EXPECT_THAT(few.warnings, ElementsAre(::testing::ContainsRegex("maxSpeed.*: 2$")));
}

TEST_F(SumoBlock, AnEdgeTypeMayHaveALimitForCars) {
  const Scenario scenario = Load("", R"(
      <type id='bc'><restriction vClass='passenger' speed='8'/></type>
      <type id='cd'><restriction vClass='truck' speed='8'/></type>)");
  EXPECT_EQ(LinkOf(scenario, "bc").free_flow_time, 50);
  EXPECT_EQ(LinkOf(scenario, "cd").free_flow_time, 20);
}

TEST_F(SumoBlock, WhatLanesAndOptionsSayInVainIsCounted) {
  study_.Write("a.net.xml", absl::StrReplaceAll(
                                study_.Read("a.net.xml"),
                                {{"id='bc_0' speed='20'", "id='bc_0' speed='9' changeLeft='bus'"},
                                 {"id='cd' ", "id='cd' bidi='dc' "}}));
  EXPECT_THAT(
      Load("<trip id='t' depart='0' from='cd' to='cd'/>", "", "<max-num-vehicles value='5'/>")
          .warnings,
      ElementsAre(HasSubstr("max-num-vehicles"), HasSubstr("bidi"), HasSubstr("differ in speed"),
                  HasSubstr("changing lanes")));
}

TEST_F(SumoBlock, IncludedFilesAreReadInTheirPlace) {
  study_.Write("more/b.xml",
               "<routes><route id='r' edges='bc cd'/><include href='c.xml'/></routes>");
  study_.Write("more/c.xml", "<vehicle id='v' route='r' depart='5'/>");
  EXPECT_EQ(DemandOf(Load("<include href='more/b.xml'/>")), "b>d 1 5-5.001");
  study_.Write("more/c.xml", "<routes>\n<vehicle id='v' route='s' depart='5'/></routes>");
  EXPECT_EQ(study_.Fault(), "more/c.xml:2: vehicle \"v\": no route \"s\" comes before it");
  study_.Write("more/c.xml", "<routes><include href='b.xml'/></routes>");
  EXPECT_THAT(study_.Fault(), HasSubstr("the files include each other"));
}

TEST_F(SumoBlock, ClosuresAndSpeedSignsBecomeIncidentsThatConvertKeeps) {
  study_.Write("steps.xml", "<vss><step time='400' speed='5'/><step time='500'/></vss>");
  const Scenario scenario = Load("<trip id='t' depart='100' from='cd' to='cd'/>", R"(
      <rerouter id='r' edges='da'>
        <interval begin='0' end='200'><closingReroute id='ac'/><destProbReroute id='ab'/></interval>
        <interval begin='300' end='600'>
          <closingLaneReroute id='bc_0'/><closingReroute id='cd' disallow='truck'/>
        </interval>
      </rerouter>
      <variableSpeedSign id='s' lanes='bc_0 bc_1' file='steps.xml'/>
      <variableSpeedSign id='t' lanes='da_0'><step time='900' speed='10'/></variableSpeedSign>)",
                                 "<begin value='100'/>");
  EXPECT_EQ(ChangesOf(scenario),
            "ac 0-100 0 0, bc 200-300 0.5 0, bc 300-400 0.5 5, bc 400-500 0.5 0, da 800-inf 1 10");
  EXPECT_THAT(scenario.warnings, ElementsAre(HasSubstr("destProbReroute")));
  ASSERT_TRUE(ConvertScenario(scenario, study_.path() / "s.toml", {}, study_.path() / "out").ok());
  EXPECT_EQ(ReadScenario(study_.path() / "out/scenario.toml").value().incidents,
            scenario.incidents);
  Write("", "<variableSpeedSign id='s' lanes='bc_2'/>");
  EXPECT_EQ(study_.Fault(),
            "a.add.xml:1: variableSpeedSign \"s\": the network has no lane \"bc_2\"");
}

// SUMO 1.15 inserts as many.
TEST(PublicDataSumo, EveryVehicleOfBolognaTakesTheRoad) {
  const std::filesystem::path run = PublicDataPath("data/sumo/bologna-joined/run.sumocfg");
  if (!std::filesystem::exists(run)) GTEST_SKIP() << "there is no " << run;
  const ScenarioSummary summary = SummarizeScenario(ReadScenario(run).value());
  EXPECT_EQ(summary.trips, 11176);
  EXPECT_EQ(summary.intrazonal_trips + summary.unroutable_trips, 0);
}

}  // namespace
}  // namespace rollway::testing
