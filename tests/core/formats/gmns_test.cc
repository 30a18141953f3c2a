#include "absl/strings/str_cat.h"
#include "core/formats/scenario_summary.h"
#include "study.h"

namespace rollway::testing {
namespace {

TEST(GmnsLinks, TakeTheirUnitsFromTheScenarioAndElseFromTheConfig) {
  const Study study;
  study.Write("net/config.csv", "dataset_name,long_length,speed\nx,Mile,mph\n");
  const Link declared = LinkOf(study.Load(), "AB");
  EXPECT_DOUBLE_EQ(declared.length, 1609.344);
  EXPECT_DOUBLE_EQ(declared.free_flow_time, 60);
  EXPECT_EQ(declared.capacity, 1);
  const Link stated = LinkOf(
      study.Load({"network.length_unit=km", "network.speed_unit=mps", "network.capacity_per=link"}),
      "AB");
  EXPECT_DOUBLE_EQ(stated.free_flow_time, 1000.0 / 60);
  EXPECT_EQ(stated.capacity, 0.5);
  EXPECT_EQ(stated.lanes, 2);
}

TEST(GmnsLinks, NameTheirReversesAndRepeats) {
  const Study study;
  study.Links(
      "x,A,B,1,60,1,1800,FALSE\nx,B,C,1,60,1,1800,\nx,C,B,1,60,1,1800,1\n"
      "x:2,A,C,1,60,1,1800,0\n",
      ",directed");
  const Scenario scenario = study.Load();
  const Network& network = *scenario.network;
  std::string links;
  for (const Link& link : network.links()) {
    absl::StrAppend(&links, link.id, "=", network.nodes()[link.tail].id,
                    network.nodes()[link.head].id, " ");
  }
  EXPECT_EQ(links, "x=AB x:r=BA x:3=BC x:4=CB x:2=AC x:2:r=CA ");
  EXPECT_THAT(scenario.warnings, ElementsAre(HasSubstr("link.csv:3: link_id is repeated")));
}

TEST(GmnsLinks, AreClosedWhereCarsMayNotGo) {
  const Study study;
  study.Links(
      "1,A,B,1,60,1,900,\"auto, bike\"\n2,A,B,1,60,1,900,WALK;BIKE\n3,A,B,1,60,0,900,\n"
      "4,A,B,1,60,1,0,all\n5,A,B,,,,,bus\n6,A,B,1,,2,,\n",
      ",allowed_uses");
  const Scenario scenario = study.Load();
  std::string open;
  for (const Link& link : scenario.network->links()) open += link.open ? link.id : "";
  EXPECT_EQ(open, "16");
  EXPECT_EQ(LinkOf(scenario, "6").capacity, 1);
  EXPECT_DOUBLE_EQ(LinkOf(scenario, "6").free_flow_time, 72);
  EXPECT_THAT(scenario.warnings,
              ElementsAre(HasSubstr("closed to cars (2 such rows)"), HasSubstr("no capacity"),
                          HasSubstr("no free_speed"), HasSubstr("unreachable zones")));
}

TEST(GmnsLinks, InTheWrongUnitAreAnErrorUnlessTheScenarioStatesIt) {
  const Study study;
  // A hundredth of a degree along the equator is 1,112 m, or 3,648 ft.
  study.Write("net/node.csv", "node_id,x_coord,y_coord\nA,10,0\nB,10.01,0\n");
  std::string rows;
  for (int i = 0; i < 5; ++i) absl::StrAppend(&rows, i, ",A,B,3700,60,1,1800\n");
  study.Links(rows);
  EXPECT_THAT(study.Fault(), HasSubstr("set network.length_unit = \"ft\""));
  EXPECT_THAT(study.Load({"network.length_unit=m"}).warnings, ElementsAre(HasSubstr("\"ft\"")));
  EXPECT_THAT(study.Load({"network.length_unit=ft"}).warnings, IsEmpty());
}

TEST(GmnsNodes, MakeZonesAndCentroids) {
  const Study study;
  study.Write("net/node.csv",
              "node_id,zone_id,node_type\nA,7.0,Centroid\nB,7,\nC,0,\nD,0,\nE,0,\n");
  const Scenario scenario = study.Load();
  ASSERT_EQ(scenario.network->zones().size(), 1);
  EXPECT_EQ(scenario.network->zones().front().id, "7");
  EXPECT_EQ(scenario.network->zones().front().nodes, (std::vector{NodeId(0), NodeId(1)}));
  EXPECT_FALSE(scenario.network->nodes()[NodeId(0)].through);
  EXPECT_TRUE(scenario.network->nodes()[NodeId(1)].through);
}

TEST(GmnsTables, NameTheLineAndTheCause) {
  const Study study;
  study.Links("1,A,B,1,60,1,1800\n2,B,1093,1,60,1,1800\n");
  EXPECT_EQ(study.Fault(), "net/link.csv:3: to_node_id \"1093\" is not in node.csv");
  study.Links("1,A,B,1,0,1,1800\n");
  EXPECT_EQ(study.Fault(), "net/link.csv:2: free_speed \"0\" must be above zero");
  study.Links("1,A,B,,60,1,1800\n");
  EXPECT_EQ(study.Fault(), "net/link.csv:2: the link has no length");
  study.Write("net/config.csv", "long_length\nfurlong\n");
  EXPECT_EQ(study.Fault(), "net/config.csv:2: long_length \"furlong\" is not a known unit");
  study.Write("net/node.csv", "node_id\nA\nA\n");
  EXPECT_EQ(study.Fault(), "net/node.csv:3: node_id \"A\" is repeated");
  std::filesystem::remove(study.path() / "net/node.csv");
  EXPECT_THAT(study.Fault(), HasSubstr("net/node.csv: is missing"));
}

//     N
//     |
// W---X---E    Each arm is an undirected link named after its far end, and starts there.
//     |
//     S
class GmnsJunction : public ::testing::Test {
 protected:
  GmnsJunction() {
    study_.Write("net/node.csv", "node_id\nX\nN\nE\nS\nW\n");
    study_.Links(
        "n,N,X,1,60,1,1800,0\ne,E,X,1,60,1,1800,0\ns,S,X,1,60,1,1800,0\n"
        "w,W,X,1,60,2,1800,0\n",
        ",directed");
    Movements("1,X,w,e,1,2,,,\n2,X,w,n,-1,,4,900,yield\n3,X,s,n,1,,,,\n");
    study_.Write("net/signal_phase_mvmt.csv",
                 "timing_phase_id,mvmt_id,protection\na,1,protected\na,2,permitted\nb,3,\nb,,\n");
  }

  void Movements(const std::string& rows) const {
    study_.Write("net/movement.csv",
                 "mvmt_id,node_id,ib_link_id,ob_link_id,start_ib_lane,end_ib_lane,penalty,capacity,"
                 "ctrl_type\n" +
                     rows);
  }

  void Timing(const std::string& plans, const std::string& phases) const {
    study_.Write("net/signal_timing_plan.csv",
                 "timing_plan_id,controller_id,cycle_length,time_day,timeday_id\n" + plans);
    study_.Write("net/signal_timing_phase.csv",
                 "timing_phase_id,timing_plan_id,signal_phase_num,min_green,max_green,clearance,"
                 "ring,barrier,position\n" +
                     phases);
  }

  std::optional<Turn> TurnOf(const char* from, const char* to,
                             const std::vector<std::string>& overrides = {}) {
    network_ = study_.Load(overrides).network;
    const TurnId turn = network_->FindTurn(network_->FindLink(from), network_->FindLink(to));
    return turn.valid() ? std::optional(network_->turns()[turn]) : std::nullopt;
  }

  std::string Green(const char* from, const char* to,
                    const std::vector<std::string>& overrides = {}) {
    return GreensOf(study_.Load(overrides), from, to);
  }

  const Study study_;
  std::shared_ptr<const Network> network_;
};

TEST_F(GmnsJunction, BansUnlistedTurnsOffListedLinks) {
  EXPECT_TRUE(TurnOf("w", "e:r"));
  EXPECT_FALSE(TurnOf("w", "s:r"));
  EXPECT_TRUE(TurnOf("n", "s:r"));
  Movements("1,X,w,e\n2,N,w,n\n");
  EXPECT_EQ(study_.Fault(),
            "net/movement.csv:3: link \"w\" does not lead onto link \"n\" at node \"N\"");
}

TEST_F(GmnsJunction, WarnsOnceOfAnUnknownControl) {
  Movements("1,X,w,e,,,,,stop_4_way\n2,X,w,n,,,,,give way\n3,X,s,n,,,,,Give way\n");
  EXPECT_THAT(study_.Load().warnings,
              ElementsAre(HasSubstr("movement.csv:3: ctrl_type \"give way\" is unknown")));
  EXPECT_FALSE(TurnOf("w", "n:r").value().yields);
}

TEST_F(GmnsJunction, GivesAPocketAQueueOfItsOwn) {
  const Turn left = TurnOf("w", "n:r").value();
  EXPECT_EQ(left.delay, 4);
  EXPECT_EQ(left.headway, 4);
  EXPECT_TRUE(left.yields);
  EXPECT_EQ(network_->queues()[left.queue].capacity, 0.5);
  const Turn through = TurnOf("w", "e:r").value();
  EXPECT_FALSE(through.yields);
  EXPECT_EQ(network_->queues()[through.queue].capacity, 1);
}

TEST_F(GmnsJunction, JoinsTheRowsOfOneTurnAndLeavesOutCycleLanes) {
  study_.Write("net/lane.csv", "link_id,lane_num,allowed_uses\nw,1,\nw,2,auto\nw,3,bike\n");
  Movements("1,X,w,e,1,,,900\n2,X,w,e,2,,,900\n3,X,w,s,3\n");
  EXPECT_EQ(TurnOf("w", "e:r").value().headway, 2);
  EXPECT_FALSE(TurnOf("w", "s:r"));
}

TEST_F(GmnsJunction, ReadsTheTurnsThatOneGivesWayTo) {
  const auto write = [&](const std::string& foes) {
    study_.Write("net/movement.csv", "mvmt_id,ib_link_id,ob_link_id,u_foes\n1,s,n," + foes +
                                         "\n2,w,e,\n3,e,w,\n4,s,e,\n");
  };
  write("2; 3;2");
  EXPECT_EQ(FoesOf(study_.Load(), "s", "n:r"), "w>e:r e>w:r");
  EXPECT_EQ(FoesOf(study_.Load(), "s", "e:r"), "");
  write("3.0");
  EXPECT_EQ(FoesOf(study_.Load(), "s", "n:r"), "e>w:r");
  write("2;7");
  EXPECT_EQ(study_.Fault(), "net/movement.csv:2: u_foes: there is no movement \"7\"");
  write("4");
  EXPECT_THAT(study_.Fault(), HasSubstr("movement \"4\" is not from another link into this node"));
}

TEST_F(GmnsJunction, RunsRingsSideBySideAndBarriersInTurn) {
  // Ring 2 takes 15 + 25 s, so ring 1 holds its green until 35 s.
  Timing("p,X,,,\n",
         "b,p,4,16,,4,1,2,1\na,p,2,20,,5,1,1,1\nc,p,5,10,,5,2,1,1\nd,p,6,20,,5,2,1,2\n");
  EXPECT_EQ(Green("w", "e:r"), "2-37/60");
  EXPECT_EQ(Green("s", "n:r"), "42-58/60");
  EXPECT_TRUE(TurnOf("w", "n:r").value().yields);
  EXPECT_EQ(SummarizeScenario(study_.Load()).signals, 1);
}

TEST_F(GmnsJunction, FitsGreensToTheCycle) {
  Timing("p,X,60,,\n", "a,p,2,30,,0,1,1,1\nb,p,4,10,,0,1,2,1\n");
  EXPECT_EQ(Green("s", "n:r"), "32-42/60");
  Timing("p,X,60,,\n", "a,p,2,10,50,5,1,1,1\nb,p,4,10,30,5,1,2,1\n");
  EXPECT_EQ(Green("w", "e:r"), "2-32/60");
  EXPECT_THAT(study_.Load().warnings, IsEmpty());
  Timing("p,X,60,,\n", "a,p,2,60,,5,1,1,1\nb,p,4,40,,5,1,2,1\n");
  EXPECT_EQ(Green("s", "n:r"), "37-57/60");
  EXPECT_THAT(study_.Load().warnings, ElementsAre(HasSubstr("cut to fit")));
}

TEST_F(GmnsJunction, WarnsOfSignalsThatStopNobody) {
  Movements("1,X,w,e,,,,,signal\n2,X,w,n\n3,X,s,n\n4,X,s,e\n");
  EXPECT_THAT(study_.Load().warnings, ElementsAre(HasSubstr("signals that have no timing")));
  Timing("p,X,60,,\n", "a,p,2,30,,0,1,1,1\nb,p,4,10,,0,1,2,1\n");
  EXPECT_THAT(study_.Load().warnings, ElementsAre(HasSubstr("a turn that is in no phase")));
}

TEST_F(GmnsJunction, CountsOffsetsFromMidnight) {
  Timing("p,X,60,,\n", "a,p,2,30,,5,1,1,1\nb,p,4,20,,5,1,2,1\n");
  const std::string header = "timing_plan_id,controller_id,coord_phase,coord_ref_to,offset\n";
  study_.Write("net/signal_coordination.csv", header + "p,X,4,begin_of_green,10\n");
  EXPECT_EQ(Green("s", "n:r"), "12-32/60");
  EXPECT_EQ(Green("s", "n:r", {"start=07:00:04"}), "8-28/60");
  study_.Write("net/signal_coordination.csv", header + "p,X,4,begin_of_yellow,25\n");
  EXPECT_EQ(Green("s", "n:r"), "7-27/60");
}

TEST_F(GmnsJunction, RunsThePlanThatHoldsAtTheStart) {
  Timing("day,X,60,,\npeak,X,90,01111100_0600_0900,\nnight,X,40,,late\n",
         "a,day,2,30,,0,1,1,1\nb,peak,2,50,,0,1,1,1\nc,night,2,20,,0,1,1,1\n");
  study_.Write("net/signal_phase_mvmt.csv", "timing_phase_id,mvmt_id\na,1\nb,1\nc,1\n");
  study_.Write("net/time_set_definitions.csv",
               "timeday_id,Friday,start_time,end_time\nlate,1,22:00,05:00\n");
  EXPECT_EQ(Green("w", "e:r", {"start=2026-03-06 07:00"}), "2-52/90");  // A Friday.
  EXPECT_EQ(Green("w", "e:r", {"start=2026-03-06 09:00"}), "2-32/60");
  EXPECT_EQ(Green("w", "e:r", {"start=2026-03-07 04:00"}), "2-22/40");
  EXPECT_EQ(Green("w", "e:r", {"start=2026-03-07 07:00"}), "2-32/60");
}

TEST(PublicDataGmns, LimaAsksForItsTwoSettings) {
  const std::filesystem::path lima = std::filesystem::absolute(PublicDataPath("data/gmns/Lima"));
  if (!std::filesystem::exists(lima)) GTEST_SKIP() << "there is no " << lima;
  const Study study;
  std::vector<std::string> overrides = {"network.path=" + (lima / "GMNS").string(),
                                        "demand.path=" + (lima / "demand.csv").string()};
  EXPECT_THAT(study.Fault(overrides), HasSubstr("network.length_unit = \"ft\""));
  overrides.emplace_back("network.length_unit=ft");
  EXPECT_THAT(study.Fault(overrides), HasSubstr("demand.ids = \"nodes\""));
  overrides.emplace_back("demand.ids=nodes");
  const ScenarioSummary summary = SummarizeScenario(study.Load(overrides));
  EXPECT_EQ(summary.links, 6095);
  EXPECT_EQ(summary.trips, 32041);
}

}  // namespace
}  // namespace rollway::testing
