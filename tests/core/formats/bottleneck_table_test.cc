#include "core/formats/convert.h"
#include "core/formats/scenario_summary.h"
#include "study.h"

namespace rollway::testing {
namespace {

void WriteTable(const Study& study, const std::string& rows) {
  study.Write("s.toml", "[network]\npath = 'net'\nbottlenecks = 'b.csv'\n");
  study.Write("b.csv", "link_id,capacity_vph,drop,day,start,end,usual_queue\n" + rows);
}

TEST(BottleneckTable, IsReadInAnyOrderAndWrittenBackExactly) {
  const Study study;
  study.Links("AB,A,B,1,60,2,1800,47.3\nBC,B,C,1,60,1,1800,\n", ",u_speed_at_capacity");
  WriteTable(study,
             "BC,1500,,Sunday,22:00,00:00\nBC,1900.5,,workday,7:15,07:30:30\n"
             "AB,3333.3,0.07,,,\nBC,1400,,workday,07:00,07:15,12\n");
  const Scenario scenario = study.Load();
  const std::vector<Bottleneck> expected = {
      {LinkId(0), PerHour(3333.3), 0.07},
      {LinkId(1),
       PerHour(1800),
       0,
       {{DayType::kWorkday, 7 * kHour, 7.25 * kHour, PerHour(1400), 12},
        {DayType::kWorkday, 7.25 * kHour, (7.5 * kHour) + 30, PerHour(1900.5)},
        {DayType::kSunday, 22 * kHour, kDay, PerHour(1500)}}}};
  EXPECT_EQ(scenario.network->spec().bottlenecks.all, expected);
  EXPECT_EQ(scenario.network->spec().bottlenecks.calendar.start, scenario.calendar.start);
  EXPECT_NEAR(LinkOf(scenario, "AB").slowdown, (3600 / 47.3) - 60, 1e-9);
  EXPECT_EQ(LinkOf(scenario, "BC").slowdown, 0);
  EXPECT_THAT(SummarizeScenario(scenario).AsText(), HasSubstr("2 bottlenecks, 1 links whose"));

  ASSERT_TRUE(ConvertScenario(scenario, study.path() / "s.toml", {}, study.path() / "out").ok());
  const Scenario back = ReadScenario(study.path() / "out/scenario.toml").value();
  EXPECT_EQ(back.network->spec().bottlenecks.all, expected);
  EXPECT_EQ(LinkOf(back, "AB").slowdown, LinkOf(scenario, "AB").slowdown);
}

TEST(BottleneckTable, NamesTheLineAndTheCauseOfAFault) {
  const Study study;
  for (const auto& [rows, fault] : std::vector<std::pair<std::string, std::string>>{
           {"XY,900,,,,\n", R"(b.csv:2: link_id "XY" is not in the network)"},
           {"BC,1900,,,,\n", "is more than the link's own 1800 veh/h"},
           {"BC,900,,,,,5\n", "belongs in a row with a day and times"},
           {"BC,0,,,,\n", "must be above zero"},
           {"BC,900,7,,,\n", "must be a share under 1"},
           {"BC,900,,,,\nBC,800,,,,\n", "has its capacity on line 2 already"},
           {"BC,900,,workday,,\n", "a period needs a day, a start and an end"},
           {"BC,900,,tuesday,07:00,08:00\n", "is not one of workday"},
           {"BC,900,0.1,workday,07:00,08:00\n", "belongs in the link's row"},
           {"BC,900,,workday,7,08:00\n", "is not a time"},
           {"BC,900,,workday,22:00,02:00\n", "takes two rows"},
           {"BC,900,,workday,07:30,07:45\nBC,900,,workday,07:00,08:00\n",
            "b.csv:3: the period overlaps the one on line 2"}}) {
    WriteTable(study, rows);
    EXPECT_THAT(study.Fault(), HasSubstr(fault));
  }
}

TEST(SpeedAtCapacity, KeepsItsShareOfAFreeSpeedThatASegmentChanges) {
  const Study study;
  study.Links("AB,A,B,1,60,2,1800,48\nBC,B,C,1,60,1,1800,60\n", ",u_speed_at_capacity");
  study.Write("net/segment.csv", "segment_id,link_id,start_lr,end_lr,free_speed\n1,AB,0,1000,30\n");
  EXPECT_NEAR(LinkOf(study.Load(), "AB").slowdown, 30, 1e-9);
  study.Links("AB,A,B,1,60,2,1800,70\n", ",u_speed_at_capacity");
  EXPECT_THAT(study.Fault(), HasSubstr(R"(u_speed_at_capacity "70" is above the free speed)"));
}

}  // namespace
}  // namespace rollway::testing
