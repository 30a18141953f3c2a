#include "core/formats/convert.h"
#include "core/formats/scenario_days.h"
#include "core/formats/scenario_summary.h"
#include "study.h"

namespace rollway::testing {
namespace {

// A workday has 240 trips over the day, a Saturday 30 from 01:00 to 04:00, and a Sunday 48.
class Days : public ::testing::Test {
 protected:
  Days() {
    Demand("workday", "1,2,240,0,86400");
    Demand("saturday", "1,2,30,3600,14400");
    Demand("sunday", "1,2,48,0,86400");
    Keys("");
  }

  void Demand(const std::string& type, const std::string& rows) const {
    study.Write(type + ".csv", "o_zone_id,d_zone_id,volume,start_s,end_s\n" + rows + "\n");
  }

  void Keys(const std::string& more) const {
    study.Keys(more + R"(
        [[day]]
        type = "workday"
        demand = "workday.csv"
        [[day]]
        type = "saturday"
        demand = "saturday.csv"
        [[day]]
        type = "sunday"
        demand = "sunday.csv")");
  }

  Study study;
};

TEST_F(Days, ADateHasTheDemandOfItsType) {
  Keys("forecast.holidays = [2024-05-15]");
  EXPECT_EQ(DemandOf(study.Load({"start=2024-05-14"})), "1>2 240 0-86400");
  EXPECT_EQ(DemandOf(study.Load({"start=2024-05-15"})), "1>2 48 0-86400");
  EXPECT_EQ(DemandOf(study.Load({"start=2024-05-18", "timezone=Asia/Taipei", "demand.scale=2"})),
            "1>2 60 3600-14400");
}

TEST_F(Days, ALaterStartTakesInTwoDates) {
  EXPECT_EQ(DemandOf(study.Load({"start=2024-05-17 03:00"})),
            "1>2 210 0-75600, 1>2 20 79200-86400");
}

TEST_F(Days, DemandFollowsTheClocks) {
  const auto on = [&](const std::string& date, const std::string& zone) {
    return DemandOf(study.Load({"start=" + date, "timezone=" + zone}));
  };
  // From 02:00 to 03:00, and from 03:00 back to 02:00.
  EXPECT_EQ(on("2024-03-31", "Europe/Berlin"), "1>2 4 0-7200, 1>2 42 7200-82800");
  EXPECT_EQ(on("2024-10-27", "Europe/Berlin"), "1>2 6 0-10800, 1>2 44 10800-90000");
  // This date begins at 01:00.
  EXPECT_EQ(on("2024-09-08", "America/Santiago"), "1>2 46 0-82800, 1>2 10 82800-86400");
}

TEST_F(Days, RowsWithoutTimesSpreadOverTheDay) {
  Demand("workday", "1,2,240,,");
  EXPECT_EQ(DemandOf(study.Load({"start=2024-05-14"})), "1>2 240 0-86400");
  EXPECT_EQ(DemandOf(study.Load({"start=2024-05-14", "demand.profile=[0, 1, 0]"})),
            "1>2 240 28800-57600");
  EXPECT_THAT(study.Fault({"demand.duration=25h"}), HasSubstr("past the end of a [[day]]"));
}

TEST_F(Days, PathsCountFromMidnightAndDefaultToThoseOfPs) {
  study.Write("all.csv", "links,weight\nAB;BC,7\n");
  study.Write("early.csv", "links,start_s,end_s\nAB;BC,3600,7200\n");
  const Scenario scenario =
      study.Load({"start=2024-05-17 12:00", "ps.paths=all.csv", "day.saturday.paths=early.csv"});
  std::vector<std::vector<double>> paths;
  paths.reserve(scenario.known_paths.size());
  for (const KnownPath& path : scenario.known_paths) {
    paths.push_back({path.weight, path.start / kHour, path.end / kHour});
  }
  EXPECT_THAT(paths, ElementsAre(ElementsAre(7, 0, 12), ElementsAre(1, 13, 14)));
}

TEST_F(Days, ASetOfOneDemandReplacesThem) {
  const Scenario scenario = study.Load({"demand.path=saturday.csv"});
  EXPECT_THAT(scenario.days, IsEmpty());
  EXPECT_EQ(DemandOf(scenario), "1>2 30 3600-14400");
  study.Keys(R"(demand.path = "saturday.csv")");
  EXPECT_EQ(DemandOf(study.Load({"start=2024-05-14", "day.sunday.demand=sunday.csv"})),
            "1>2 48 0-86400");
}

TEST_F(Days, NamesFaults) {
  EXPECT_THAT(study.Fault({"day.tuesday.demand=workday.csv"}),
              HasSubstr(R"(day.type "tuesday" is not one of workday, monday)"));
  EXPECT_THAT(study.Fault({"day.friday.paths=workday.csv"}), HasSubstr("day.demand is required"));
  EXPECT_THAT(study.Fault({R"(day=[{demand = "sunday.csv"}])"}), HasSubstr("day.type is required"));
  EXPECT_THAT(study.Fault({"day.workday.type=sunday"}), HasSubstr(R"("sunday" is repeated)"));
  Demand("sunday", "1,2,5,0,900\n1,2,5,86400,87300");
  EXPECT_THAT(study.Fault(), AllOf(HasSubstr("sunday.csv:3"), HasSubstr("from midnight")));
  Keys(R"(demand.path = "saturday.csv")");
  EXPECT_THAT(study.Fault(), HasSubstr("demand.path and [[day]] exclude each other"));
}

TEST_F(Days, TheSummaryHasTheTripsOfEachType) {
  EXPECT_THAT(SummarizeScenario(study.Load()).AsText(),
              HasSubstr("  workday  240\n  saturday 30\n  sunday   48\n"));
}

TEST_F(Days, ConvertWritesThoseOfTheScenario) {
  Scenario scenario = study.Load({"demand.scale=2"});
  scenario.days.push_back({.type = DayType::kHoliday});
  scenario.days[0].paths = {{ZoneId(0), ZoneId(1), {LinkId(0), LinkId(1)}, 3, 600, 900}};
  scenario.day_types.holidays = {absl::CivilDay(2024, 5, 15)};
  const std::vector<std::string> scaled = {"demand.scale=2"};
  ASSERT_TRUE(ConvertScenario(scenario, study.path() / "s.toml", scaled, study.path() / "o").ok());
  const auto on = [&](const std::string& date) {
    return ReadScenario(study.path() / "o/scenario.toml", std::vector{"start=" + date}).value();
  };
  EXPECT_EQ(DemandOf(on("2024-05-14")), "1>2 480 0-86400");
  EXPECT_EQ(on("2024-05-14").known_paths.at(0).end, 900);
  EXPECT_EQ(DemandOf(on("2024-05-15")), "");
  EXPECT_EQ(DemandOf(on("2024-05-18")), "1>2 60 3600-14400");
}

TEST_F(Days, SetStartGivesWhatReadingWithThatStartDoes) {
  study.Write("net/link_tod.csv", "link_id,time_day,lanes\nAB,01111100_0600_0900,1\n");
  study.Write("net/movement.csv", "mvmt_id,node_id,ib_link_id,ob_link_id\n1,B,AB,BC\n");
  study.Write("net/signal_timing_plan.csv", "timing_plan_id,controller_id,cycle_length\n1,B,70\n");
  study.Write("net/signal_timing_phase.csv",
              "timing_phase_id,timing_plan_id,signal_phase_num,min_green,clearance,ring,barrier,"
              "position\n1,1,2,30,5,1,1,1\n2,1,4,30,5,1,2,1\n");
  study.Write("net/signal_phase_mvmt.csv", "timing_phase_id,mvmt_id\n1,1\n");
  Keys(R"(
      timezone = "Europe/Berlin"
      incident = [{links = ["AB"], start = "2024-05-17 08:00", end = "2024-05-17 09:00", speed = "9 kph"},
                  {links = ["AB"], speed = "50 kph"}])");
  Scenario moved = study.Load();
  const Scenario read = study.Load({"start=2024-05-17 03:00"});
  ASSERT_NE(GreensOf(moved, "AB", "BC"), GreensOf(read, "AB", "BC"));
  SetStart(moved, read.calendar.start);
  EXPECT_EQ(DemandOf(moved), DemandOf(read));
  EXPECT_EQ(read.incidents.size(), 3);
  EXPECT_EQ(moved.incidents, read.incidents);
  EXPECT_EQ(GreensOf(moved, "AB", "BC"), GreensOf(read, "AB", "BC"));
  EXPECT_EQ(moved.network->spec().bottlenecks.calendar.start, read.calendar.start);
}

TEST(OwnZones, AreThoseThatFilesOrTripsGive) {
  const Study study;
  EXPECT_TRUE(study.Load().own_zones);
  study.Write("net/node.csv", "node_id\nA\nB\nC\n");
  EXPECT_FALSE(study.Load().own_zones);
  study.Write("d.csv", "origin,destination,volume\nA,C,1\n");
  EXPECT_TRUE(study.Load({"demand.path=d.csv"}).own_zones);
}

}  // namespace
}  // namespace rollway::testing
