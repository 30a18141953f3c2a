#include "absl/strings/str_cat.h"
#include "core/formats/scenario_summary.h"
#include "study.h"

namespace rollway::testing {
namespace {

// Links from A to B with two and three lanes, whose capacity is 1,800 veh/h for each of them.
std::string WideLinks(int count, const char* more = "") {
  std::string rows;
  for (int i = 0; i < count; ++i) {
    absl::StrAppend(&rows, i, ",A,B,500,35,", 2 + (i % 2), ",", 1800 * (2 + (i % 2)), more, "\n");
  }
  return rows + "BC,B,C,500,35,1,1800\n";
}

TEST(Capacity, PerLinkIsNeverSilentlyReadAsPerLane) {
  const Study study;
  study.Write("net/config.csv", "long_length,speed\nm,kph\n");
  study.Links(WideLinks(2));
  EXPECT_THAT(study.Load().warnings, ElementsAre(HasSubstr("network.capacity_per = \"link\"")));
  study.Links(WideLinks(30));
  EXPECT_THAT(study.Fault(), HasSubstr("network.capacity_per = \"link\""));
  EXPECT_EQ(study.Load({"network.capacity_per=lane"}).warnings.size(), 1);
  EXPECT_THAT(study.Load({"network.capacity_per=link"}).warnings, IsEmpty());
}

TEST(Osm2Gmns, HasMetresCapacitiesPerLinkAndSomeSpeedsInMph) {
  const Study study;
  std::filesystem::remove(study.path() / "net/config.csv");
  study.Links(WideLinks(30, ",1,35 mph"), ",osm_way_id,free_speed_raw");
  const Scenario scenario = study.Load();
  EXPECT_EQ(LinkOf(scenario, "0").capacity, 1);
  EXPECT_DOUBLE_EQ(LinkOf(scenario, "0").free_flow_time, 500 / (35 * 0.44704));
  EXPECT_DOUBLE_EQ(LinkOf(scenario, "BC").free_flow_time, 500 / (35 / 3.6));
}

TEST(Dtalite, TakesUnitsLinkTypesAndDemandFromItsSettings) {
  const Study study;
  std::filesystem::remove(study.path() / "net/config.csv");
  study.Links("AB,A,B,1,30,1,1800,4\nBC,B,C,1,30,1,1800,5\n", ",link_type");
  study.Write("net/cars.csv", "o_zone_id,d_zone_id,volume\n1,2,10\n");
  study.Write("net/settings.yml", R"(unit: {length_unit: mile, speed_unit: mph}
link_types: [{link_type: 4, link_type_name: Fast, type_code: f}, {link_type: 5, link_type_name: Ramp, type_code: f}]
demand_periods: [{period: AM, time_period: 0730_0830}]
demand_files:
  - {file_name: cars.csv, demand_period: am, mode_type: auto, scale_factor: 2, departure_time_profile_no: 1}
  - {file_name: cars.csv, demand_period: am, mode_type: walk}
departure_time_profile: [{departure_time_profile_no: 1, T0445: 1, T0455: 0.2, T0510: 1}]
)");
  const Scenario scenario = study.Load();
  EXPECT_DOUBLE_EQ(LinkOf(scenario, "AB").free_flow_time, 120);
  EXPECT_TRUE(LinkOf(scenario, "AB").freeway);
  EXPECT_FALSE(LinkOf(scenario, "BC").freeway);
  EXPECT_EQ(DemandOf(scenario), "1>2 20 2100-2400");
  EXPECT_EQ(DemandOf(study.Load({"demand.path=net/cars.csv"})), "1>2 10 0-3600");
  study.Write("net/settings.yml", "\nunit:\n  length_unit: rod\n");
  EXPECT_EQ(study.Fault(), "net/settings.yml:3: length_unit \"rod\" is not a known unit");
}

TEST(Dtalite, ReadsTheSectionsOfASettingsTable) {
  const Study study;
  study.Links("AB,A,B,1,30,1,1800,p\nBC,B,C,1,30,1,1800,\nCB,C,B,1,30,1,1800,w\n", ",allowed_uses");
  study.Write("net/cars.csv", "o_zone_id,d_zone_id,volume\n1,2,10\n");
  study.Write("net/settings.csv",
              "[agent_type],agent_type,name\n,p,passenger\n,w,walk\n,,\n"
              "[demand_period],demand_period,time_period\n,AM,0700_0900\n"
              "[demand_file_list],file_name,demand_period\n,cars.csv,AM\n");
  const Scenario scenario = study.Load();
  EXPECT_EQ(OpenLinks(scenario), "AB=A>B BC=B>C");
  EXPECT_EQ(DemandOf(scenario), "1>2 10 0-7200");

  const std::string periods =
      "\"[Demand Period]\";\"Demand Period\";\"Time Period\"\n;AM;0700_0900\n";
  study.Write("net/settings.csv", periods + "File Name;[Demand File List];Period\ncars.csv;;AM\n");
  EXPECT_EQ(DemandOf(study.Load()), "1>2 10 0-7200");
  study.Write("net/settings.csv", periods + "[demand_file_list];file_name;period\n;cars.csv;PM\n");
  study.Write("net/movement.csv", "");
  EXPECT_THAT(
      study.Load().warnings,
      ElementsAre(HasSubstr("settings.csv:4: there is no demand period \"PM\""),
                  HasSubstr("movement.csv: is empty"), HasSubstr("taken to be ordinary cars")));
}

TEST(GmnsUses, MayBeGroupsOfGroups) {
  const Study study;
  study.Write("net/use_group.csv",
              "use_group,uses\nsoft modes,\"walk, scoot\"\nquiet,soft modes;bus\nany,\"quiet, "
              "sov\"\nloop,loop\n");
  study.Write("net/use_definition.csv", "use,pce\nscoot,0.2\nsov,1\n");
  study.Links(
      "1,A,B,1,60,1,900,Quiet\n2,A,B,1,60,1,900,any\n3,A,B,1,60,1,900,scoot\n4,B,C,1,60,1,900,"
      "loop\n",
      ",allowed_uses");
  EXPECT_EQ(OpenLinks(study.Load()), "2=A>B 4=B>C");
}

TEST(GmnsShapes, RunFromTailToHeadOnEarth) {
  const Study study;
  study.Write("net/config.csv", "long_length,speed,crs\nkm,kph,32631\n");
  study.Write("net/node.csv", "node_id,x_coord,y_coord\nA,500000,0\nB,501000,0\n");
  study.Write("net/geometry.csv",
              "geometry_id,geometry\ng,\"LINESTRING Z (501000 0 1, 500000 750 1, 500000 0 1)\"\n");
  study.Links("AB,A,B,,60,1,1800,g,0\n", ",geometry_id,directed");
  const Scenario scenario = study.Load();
  // UTM shrinks lengths on its central meridian, here 3° east, to 0.9996.
  EXPECT_NEAR(LinkOf(scenario, "AB").length, (750 + 1250) / 0.9996, 0.01);
  EXPECT_NEAR(LinkOf(scenario, "AB").shape.front().x, 3, 1e-9);
  EXPECT_NEAR(LinkOf(scenario, "AB:r").shape.back().x, 3, 1e-9);
  EXPECT_THAT(study.Fault({"network.crs=EPSG:1"}),
              HasSubstr("\"EPSG:1\" is not a coordinate system"));
  EXPECT_THAT(study.Fault({"network.crs=4326"}), HasSubstr("has no place at 500000, 0"));
}

TEST(GmnsSegments, SetTheCapacityAtTheNarrowestAndTheTimeByTheirSpeeds) {
  const Study study;
  study.Write("net/segment.csv",
              "segment_id,link_id,start_lr,end_lr,lanes,free_speed,l_lanes_added\n"
              "s,AB,100,600,1,30,\nt,BC,900,1000,,,1\n");
  const Scenario scenario = study.Load();
  EXPECT_EQ(LinkOf(scenario, "AB").capacity, 0.5);
  EXPECT_DOUBLE_EQ(LinkOf(scenario, "AB").free_flow_time, 30 + 60);
  EXPECT_EQ(LinkOf(scenario, "BC").capacity, 0.5);
}

TEST(GmnsTimesOfDay, ChangeALinkForTheirHoursOnly) {
  const Study study;
  study.Write(
      "net/link_tod.csv",
      "link_id,time_day,lanes,free_speed,allowed_uses\n"
      "AB,01111100_0730_0900,3,,\nBC,00100000_2300_0100,,,bus\nBC,11111111_0800_0830,,20,\n");
  const Scenario scenario = study.Load();  // On a Tuesday at 07:00.
  const Network& network = *scenario.network;
  const SupplyOverlay overlay(network, scenario.incidents);
  const auto capacity = [&](Seconds time) {
    return LinkOf(scenario, "AB").capacity * overlay.At(network.FindLink("AB"), time).capacity *
           kHour;
  };
  EXPECT_DOUBLE_EQ(capacity(1799), 3600);
  EXPECT_DOUBLE_EQ(capacity(1800), 5400);
  EXPECT_DOUBLE_EQ(capacity(7200), 3600);
  const LinkId bc = network.FindLink("BC");
  EXPECT_DOUBLE_EQ(overlay.At(bc, kHour).pace, 1.0 / 3);
  EXPECT_FALSE(overlay.Closed(bc, (16 * kHour) - 1));
  EXPECT_EQ(overlay.Reopens(bc, 16 * kHour), 18 * kHour);
  EXPECT_FALSE(overlay.Closed(bc, 40.5 * kHour));
}

TEST(GmnsPlans, MayGiveSplitsAsGreens) {
  const Study study;
  study.Write("net/movement.csv", "mvmt_id,ib_link_id,ob_link_id\nb,AB,BC\n");
  study.Write("net/signal_timing_plan.csv", "timing_plan_id,controller_id,cycle_length\np,B,60\n");
  study.Write("net/signal_timing_phase.csv",
              "timing_phase_id,timing_plan_id,min_green,clearance\n1,p,45,5\n2,p,15,4\n");
  study.Write("net/signal_phase_mvmt.csv", "timing_phase_id,mvmt_id\n2,b\n");
  const Scenario scenario = study.Load();
  EXPECT_EQ(GreensOf(scenario, "AB", "BC"), "47-58/60");
  EXPECT_THAT(scenario.warnings, ElementsAre(HasSubstr("include its clearance")));
}

TEST(GmnsPlans, MayHoldTwoControllersAndMislabelTheirRings) {
  const Study study;
  study.Links("AB,A,B,1,60,1,1800\nBC,B,C,1,60,1,1800\nCA,C,A,1,60,1,1800\n");
  study.Write("net/movement.csv", "mvmt_id,ib_link_id,ob_link_id\nb,AB,BC\nc,BC,CA\n");
  study.Write("net/signal_timing_plan.csv", "timing_plan_id,controller_id,cycle_length\np,B,60\n");
  study.Write("net/signal_timing_phase.csv",
              "timing_phase_id,timing_plan_id,signal_phase_num,min_green,ring,barrier\n"
              "1,p,2,40,1,1\n2,p,6,40,1,1\n3,p,4,20,1,2\n4,p,2,50,1,1\n");
  study.Write("net/signal_phase_mvmt.csv", "timing_phase_id,mvmt_id\n3,b\n4,c\n");
  study.Write("net/signal_coordination.csv",
              "timing_plan_id,controller_id,coord_phase,offset\np,B,2,0\np,C,2,5\n");
  const Scenario scenario = study.Load();
  EXPECT_EQ(GreensOf(scenario, "AB", "BC"), "42-62/60");
  EXPECT_EQ(GreensOf(scenario, "BC", "CA"), "7-57/60");
  EXPECT_THAT(scenario.warnings, ElementsAre(HasSubstr("standard rings")));
}

}  // namespace
}  // namespace rollway::testing
