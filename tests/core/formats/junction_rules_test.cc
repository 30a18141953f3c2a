// What is derived for junctions of which a GMNS network gives only signs, signals and classes.
#include <string>

#include "absl/strings/str_cat.h"
#include "core/formats/gmns/writer.h"
#include "core/formats/network_file.h"
#include "core/formats/scenario_summary.h"
#include "study.h"

namespace rollway::testing {
namespace {

using ::testing::Contains;

// Two-way roads of 500 m at 50 km/h, from W, E, N and S to X.
class DerivedJunction : public ::testing::Test {
 protected:
  void Draw(const std::string& control, const std::string& west_east = "arterial",
            const std::string& north_south = "local", int lanes = 1) const {
    study_.Write("net/config.csv", "long_length,short_length,speed\nkm,m,kph\n");
    study_.Write("net/node.csv",
                 "node_id,zone_id,x_coord,y_coord,ctrl_type\nW,1,500,1000,\nE,2,1500,1000,\n"
                 "N,3,1000,1500,\nS,4,1000,500,\nX,,1000,1000," +
                     control + "\n");
    std::string rows;
    for (const std::string end : {"W", "E", "N", "S"}) {
      const bool major = end == "W" || end == "E";
      const std::string rest = absl::StrCat(",0.5,50,", major ? lanes : 1, ",1800,",
                                            major ? west_east : north_south, "\n");
      absl::StrAppend(&rows, end, "X,", end, ",X", rest, "X", end, ",X,", end, rest);
    }
    study_.Links(rows, ",facility_type");
  }

  // As in "WXE".
  Movement Of(const std::string& nodes) const {
    const Scenario scenario = study_.Load(settings_);
    const Network& network = *scenario.network;
    for (const Movement& movement : network.spec().movements) {
      if (movement.from == network.FindLink(nodes.substr(0, 2)) &&
          movement.to == network.FindLink(nodes.substr(1))) {
        return movement;
      }
    }
    return {};
  }

  std::string Foes(const std::string& nodes) const {
    return FoesOf(study_.Load(settings_), nodes.substr(0, 2), nodes.substr(1));
  }

  Study study_;
  std::vector<std::string> settings_;
};

// The conflicts and the gaps are those of the Highway Capacity Manual's two-way stop.
TEST_F(DerivedJunction, HasTheLesserRoadGiveWay) {
  Draw("");
  EXPECT_EQ(Foes("WXE"), "");
  EXPECT_EQ(Foes("WXS"), "");
  EXPECT_EQ(Foes("WXN"), "EX>XW EX>XN");
  EXPECT_EQ(Foes("SXE"), "WX>XE");
  EXPECT_EQ(Foes("SXN"), "WX>XE WX>XN EX>XW EX>XN EX>XS");
  EXPECT_EQ(Foes("SXW"), "WX>XE WX>XN EX>XW EX>XS NX>XW NX>XS");
  EXPECT_EQ(Of("WXN").gap.critical, 4.1);
  EXPECT_EQ(Of("SXE").gap.critical, 6.2);
  EXPECT_EQ(Of("SXN").gap.follow_up, 4);
  EXPECT_EQ(Of("SXW").gap.critical, 7.1);
  const ScenarioSummary summary = SummarizeScenario(study_.Load());
  EXPECT_THAT(summary.AsText(), HasSubstr("Assumed    junctions without signs, where the lesser "
                                          "road gives way: 1, such as node \"X\""));
  EXPECT_THAT(summary.assumptions, Contains(HasSubstr("traffic keeps right")));
}

TEST_F(DerivedJunction, KnowsTheUsualWordsForClasses) {
  for (const auto& [major, minor] :
       {std::pair("Major Road", "Minor Street"), {"Minor Arterial", "Major Collector"}}) {
    Draw("", major, minor);
    EXPECT_EQ(Foes("SXE"), "WX>XE") << major;
    EXPECT_EQ(Foes("WXE"), "") << major;
  }
}

TEST_F(DerivedJunction, IsMirroredForLeftHandTraffic) {
  Draw("");
  settings_ = {"network.driving_side=left"};
  EXPECT_EQ(Foes("WXN"), "");
  EXPECT_EQ(Foes("WXS"), "EX>XW EX>XS");
  EXPECT_EQ(Foes("SXW"), "EX>XW");
}

// From 13.89 to 6.1 m/s at 2.04 m/s each second, and back at 1.07.
TEST_F(DerivedJunction, CostsATurnItsBrakingAndAcceleration) {
  Draw("");
  EXPECT_EQ(Of("WXE").delay, 0);
  EXPECT_NEAR(Of("WXS").delay, 1.07 + 2.04, 0.01);
  EXPECT_NEAR(Of("SXN").delay + Of("SXN").gap.stop_loss, 5 + 4, 1e-9);
}

// The manual's delay with no traffic is the follow-up time and 5 s.
TEST_F(DerivedJunction, PutsAStopSignOnTheMinorRoadOrElseOnAll) {
  Draw("stop");
  EXPECT_EQ(Of("SXN").delay, 9);
  EXPECT_EQ(Of("WXE").delay, 0);
  for (const auto& [control, north_south] : {std::pair("4_stop", "local"), {"stop", "arterial"}}) {
    Draw(control, "arterial", north_south);
    EXPECT_DOUBLE_EQ(Of("WXE").delay, 8.9);
    EXPECT_THAT(Foes("WXE"), HasSubstr("SX>XN"));
    EXPECT_THAT(Foes("SXN"), HasSubstr("WX>XE"));
  }
}

TEST_F(DerivedJunction, OfEqualStreetsGivesPriorityToTheNearSide) {
  Draw("", "local", "local");
  EXPECT_EQ(Foes("WXE"), "SX>XW SX>XE SX>XN");
  EXPECT_EQ(Foes("WXS"), "");
}

TEST_F(DerivedJunction, OfARoundaboutGivesWayToThoseOnIt) {
  Draw("roundabout");
  EXPECT_EQ(Foes("SXE"), "WX>XE WX>XN NX>XE");
  EXPECT_EQ(Of("SXE").gap.follow_up, 2.61);
}

TEST_F(DerivedJunction, StaysFreeWhereNothingIsKnownOrItIsSwitchedOff) {
  Draw("", "", "");
  EXPECT_THAT(study_.Load().network->spec().movements, IsEmpty());
  EXPECT_THAT(study_.Load().assumptions, IsEmpty());
  Draw("", "arterial", "collector", 2);
  EXPECT_THAT(study_.Load().network->spec().movements, IsEmpty());
  EXPECT_THAT(study_.Load().assumptions, ElementsAre(HasSubstr("no known control")));
  Draw("stop");
  EXPECT_THAT(study_.Load({"network.junctions=stated"}).network->spec().movements, IsEmpty());
}

TEST_F(DerivedJunction, GivesASignalTwoPhasesWithPermittedTurns) {
  Draw("signal", "arterial", "arterial", 2);
  const Signal major = Of("WXE").signal.value();
  const Signal minor = Of("SXN").signal.value();
  EXPECT_EQ(major, Of("EXS").signal);
  EXPECT_FALSE(FiltersThrough(major.Normalised(), &minor));
  EXPECT_NEAR(major.GreenShare() / minor.GreenShare(), 2, 0.05);
  EXPECT_EQ(Foes("WXN"), "EX>XW EX>XN");
  EXPECT_EQ(Foes("SXN"), "");
  EXPECT_EQ(Of("WXN").gap.critical, 4.5);
  EXPECT_EQ(Of("WXN").lanes, LaneBits(1, 1));
  EXPECT_EQ(Of("WXS").through_cars, 1.18);
  EXPECT_THAT(study_.Load().assumptions, Contains(HasSubstr("signals without timing")));
}

TEST_F(DerivedJunction, KeepsItsTwoPhasesWhenConverted) {
  Draw("signal", "arterial", "arterial");
  const std::string phases = FormatGmns(study_.Load()).at("signal_timing_phase.csv").text();
  EXPECT_EQ(std::ranges::count(phases, '\n'), 1 + 2) << phases;
}

TEST_F(DerivedJunction, KeepsWhatMovementsState) {
  Draw("", "", "");
  const std::string header = "ib_link_id,ob_link_id,ctrl_type,penalty,u_critical_gap_s\n";
  study_.Write("net/movement.csv", header + "SX,XN,stop,,\nSX,XE,yield,2,5\n");
  EXPECT_EQ(Of("SXN").delay, 9);
  EXPECT_THAT(Foes("SXN"), HasSubstr("WX>XE"));
  EXPECT_EQ(Of("SXE").delay, 2);
  EXPECT_EQ(Of("SXE").gap.critical, 5);
  study_.Write("net/movement.csv", "ib_link_id,ob_link_id,u_follow_up_s\nSX,XN,0\n");
  EXPECT_THAT(study_.Fault(), HasSubstr("movement.csv:2: u_follow_up_s"));
}

TEST_F(DerivedJunction, HasABayWhereASegmentAddsALaneAtTheStopLine) {
  Draw("");
  study_.Write("net/movement.csv",
               "ib_link_id,ob_link_id,start_ib_lane\nWX,XN,-1\nWX,XE,1\nWX,XS,2\nEX,XS,-1\n");
  study_.Write("net/segment.csv",
               "segment_id,link_id,ref_node_id,start_lr,end_lr,l_lanes_added,r_lanes_added\n"
               "1,WX,W,440,500,1,\n2,WX,X,0,30,,1\n3,EX,E,0,60,1,\n");
  EXPECT_EQ(Of("WXN").bay_length, 60);
  EXPECT_EQ(Of("WXS").bay_length, 30);
  EXPECT_EQ(Of("WXE").bay_length, 0);
  EXPECT_EQ(Of("EXS").bay_length, 0);
  EXPECT_THAT(study_.Load().assumptions,
              ElementsAre(HasSubstr("the whole link: 1, such as off link \"EX\""),
                          HasSubstr("junctions with no sign in a network with movements")));
}

// Its four pieces run clockwise, and a road leads into each of its nodes.
TEST(DerivedRoundabout, TellsTheDrivingSideAndHasPriority) {
  const Study study;
  study.Write("net/node.csv",
              "node_id,zone_id,x_coord,y_coord\nn,,1000,1020\ne,,1020,1000\ns,,1000,980\n"
              "w,,980,1000\nN,1,1000,1520\nE,2,1520,1000\nS,3,1000,480\nW,4,480,1000\n");
  std::string rows;
  for (const std::string ends : {"ne", "es", "sw", "wn"}) {
    const std::string in = ends.substr(0, 1);
    const std::string out(1, static_cast<char>(std::toupper(in[0])));
    absl::StrAppend(&rows, ends, ",", in, ",", ends.substr(1), ",0.03,30,1,1800,roundabout\n");
    absl::StrAppend(&rows, out, in, ",", out, ",", in, ",0.5,50,1,1800,arterial\n");
    absl::StrAppend(&rows, in, out, ",", in, ",", out, ",0.5,50,1,1800,arterial\n");
  }
  study.Links(rows, ",facility_type");
  const Scenario scenario = study.Load();
  EXPECT_THAT(scenario.assumptions, Contains(HasSubstr("traffic keeps left")));
  EXPECT_EQ(FoesOf(scenario, "Nn", "ne"), "wn>ne");
  EXPECT_EQ(FoesOf(scenario, "wn", "ne"), "");
  EXPECT_EQ(FoesOf(scenario, "wn", "nN"), "");
}

}  // namespace
}  // namespace rollway::testing
