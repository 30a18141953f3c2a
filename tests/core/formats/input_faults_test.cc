// Faults that users of similar tools report of their input.

#include "absl/strings/str_cat.h"
#include "core/demand/vehicle.h"
#include "core/formats/scenario_summary.h"
#include "study.h"

namespace rollway::testing {
namespace {

TEST(InputFaults, FractionalTripsAreNotRoundedAwayNorBunchedByAProfile) {
  const Study study;
  std::string rows = "origin,destination,trips\n";
  for (int i = 0; i < 2000; ++i) rows += i < 1000 ? "1,2,0.3\n" : "1,2,1\n";
  study.Write("d.csv", rows);
  const Scenario scenario =
      study.Load({"demand.path=d.csv", "demand.duration=40m", "demand.profile=[1, 0, 3, 1]"});
  std::array<double, 4> slices{};
  for (const Vehicle& vehicle :
       MakeVehicles(*scenario.network, scenario.demand, scenario.shares, 1).vehicles) {
    ++slices.at(static_cast<size_t>(vehicle.depart / 600));
  }
  EXPECT_EQ(slices[0] + slices[2] + slices[3], 1300);
  // Three standard deviations of 1,300 independent draws.
  EXPECT_NEAR(slices[0], 260, 43);
  EXPECT_NEAR(slices[2], 780, 53);
}

TEST(InputFaults, ARowOfTotalsIsNotANode) {
  const Study study;
  for (const char* totals : {"Total,3\n", "Grand Total,\n\n", "SUM,3"}) {
    study.Write("net/node.csv", absl::StrCat("node_id,zone_id\nA,1\nB,\nC,2\n", totals));
    const Scenario scenario = study.Load();
    EXPECT_EQ(scenario.network->nodes().size(), 3) << totals;
    EXPECT_EQ(scenario.network->zones().size(), 2) << totals;
  }
  study.Write("net/node.csv", "node_id,zone_id\nA,1\nTotal,2\n");
  study.Links("AT,A,Total,1,60,2,1800\n");
  EXPECT_TRUE(study.Load().network->FindNode("Total").valid());
}

TEST(InputFaults, FeetAreNotReadAsMiles) {
  const Study study;
  study.Write("net/config.csv", "long_length,speed\nmile,mph\n");
  study.Links("AB,A,B,2640,30,1,1800\nBC,B,C,900,30,1,1800\n");
  EXPECT_THAT(study.Fault(), ::testing::EndsWith("set network.length_unit = \"ft\""));
}

TEST(InputFaults, KilometresAreNotReadAsMiles) {
  const Study study;
  study.Write("net/config.csv", "long_length,speed\nmile,mph\n");
  study.Write("net/node.csv", "node_id,x_coord,y_coord\nA,10,0\nB,10.01,0\n");
  std::string rows;
  for (int i = 0; i < 5; ++i) absl::StrAppend(&rows, i, ",A,B,1.15,60,1,1800\n");
  study.Links(rows);
  EXPECT_THAT(study.Load().warnings, ElementsAre(HasSubstr("set network.length_unit = \"km\"")));
}

TEST(InputFaults, ATwoWayFlagIsNotIgnored) {
  const Study study;
  for (const char* flag : {"directed", "dir_flag", "Direction", "one_way"}) {
    study.Links("AB,A,B,1,60,1,1800,0\nBC,B,C,1,60,1,1800,1\n", absl::StrCat(",", flag));
    EXPECT_EQ(OpenLinks(study.Load()), "AB=A>B AB:r=B>A BC=B>C") << flag;
  }
  study.Links("AB,A,B,1,60,1,1800,0\nBA,B,A,1,60,1,1800,0\n", ",dir_flag");
  EXPECT_EQ(OpenLinks(study.Load()), "AB=A>B BA=B>A");
}

TEST(InputFaults, IdsThatAreLargeSparseOrWordsStayAsTheyAre) {
  const Study study;
  study.Write("net/node.csv", "node_id,zone_id\n98765432109876543210,007\n-3,Süd 2\n");
  study.Links("98765432109876543211,98765432109876543210,-3,1,60,1,1800\n");
  study.Write("d.csv", "origin,destination,trips\n007,Süd 2,1\n");
  const Scenario scenario = study.Load({"demand.path=d.csv"});
  EXPECT_EQ(OpenLinks(scenario), "98765432109876543211=98765432109876543210>-3");
  EXPECT_EQ(DemandOf(scenario), "007>Süd 2 1 0-3600");
}

TEST(InputFaults, DemandThatMatchesNoZoneIsAnErrorThatSaysWhatItDoesMatch) {
  const Study study;
  study.Write("d.csv", "origin,destination,trips\n8,9,1\n");
  EXPECT_EQ(study.Fault({"demand.path=d.csv"}),
            "d.csv:2: origin \"8\" is not a zone of the network");
  study.Write("net/node.csv", "node_id,x_coord,y_coord\nA,0,0\nB,1000,0\nC,2000,0\n");
  study.Write("net/zone.csv",
              "zone_id,boundary\n8,\"POLYGON((-9 -9, 9 -9, 0 9))\"\n9,\"POLYGON((1991 -9, 2009 -9, "
              "2000 9))\"\n");
  EXPECT_THAT(study.Fault({"demand.path=d.csv"}), HasSubstr("set network.zones to "));
  EXPECT_EQ(ZonesOf(study.Load({"demand.path=d.csv", "network.zones=net/zone.csv"})), "8=A 9=C");
}

TEST(InputFaults, UnreachableZonesAreNamedWhenTheScenarioIsRead) {
  const Study study;
  study.Write("net/node.csv", "node_id,zone_id\nA,1\nB,\nC,2\nD,3\n");
  study.Write("d.csv", "origin,destination,trips\n2,1,4\n");
  EXPECT_THAT(study.Load({"demand.path=d.csv"}).warnings,
              ElementsAre(HasSubstr(R"("1" (4, no way in), "2" (4, no way out))"),
                          HasSubstr("any other: 1, such as \"3\"")));
}

TEST(InputFaults, ASchedulesHoursHoldOnceEachDayAndByTheClocksWhenTheyChange) {
  const Study study;
  study.Write("net/link_tod.csv",
              "link_id,time_day,lanes\nAB,11111111_0800_0900,1\nAB,11111111_0800_0900,1\n");
  // The clocks go forward on the next night.
  const Scenario scenario = study.Load({"timezone=America/Chicago", "start=2026-03-07 07:00"});
  ASSERT_EQ(scenario.incidents.size(), 2);
  EXPECT_EQ(scenario.incidents[0].remaining_capacity, 0.5);
  EXPECT_EQ(scenario.incidents[0].start, kHour);
  EXPECT_EQ(scenario.incidents[1].start, 24 * kHour);
  EXPECT_EQ(scenario.incidents[1].end, 25 * kHour);
  study.Write("net/link_tod.csv", "link_id,hours,lanes\nAB,8 to 9,1\n");
  EXPECT_EQ(study.Fault(), "net/link_tod.csv:2: the row needs a time_day or a timeday_id");
}

}  // namespace
}  // namespace rollway::testing
