
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "core/base/random.h"
#include "core/formats/convert.h"
#include "study.h"

namespace rollway::testing {
namespace {

using ::testing::Contains;

// A ---> B ---> C, from Tuesday 3 March 2026 at midnight. AB is 1 km long and has three lanes.
class GmnsRoadway : public ::testing::Test {
 protected:
  GmnsRoadway() {
    study_.Links("AB,A,B,1,60,3,1800\nBC,B,C,1,60,1,1800\n");
    study_.Keys("start = 2026-03-03T00:00:00\n[forecast]\nholidays = ['2026-03-05']");
  }

  void Write(const std::string& table, const std::string& text) const {
    study_.Write("net/" + table + ".csv", text);
  }

  static SupplyOverlay OverlayOf(const Scenario& scenario) {
    return {*scenario.network, Occurrences(scenario.restrictions, scenario.calendar, 0, 14 * kDay)};
  }

  // The capacity of AB, in lanes of 1,800 veh/h.
  static double LanesIn(const Scenario& scenario, const SupplyOverlay& overlay, double hour) {
    const auto period = overlay.At(scenario.network->FindLink("AB"), hour * kHour);
    const Link& link = LinkOf(scenario, "AB");
    return period.closed || !link.open ? 0
                                       : std::round(link.capacity * period.capacity * 200) / 100;
  }

  double LanesAt(double hour) const {
    const Scenario scenario = study_.Load();
    return LanesIn(scenario, OverlayOf(scenario), hour);
  }

  static bool TurnClosed(const Scenario& scenario, double hour) {
    const Network& network = *scenario.network;
    return OverlayOf(scenario).Closed(TurnEnds{network.FindLink("AB"), network.FindLink("BC")},
                                      hour * kHour);
  }

  Scenario ThroughGmns(const Scenario& scenario) const {
    EXPECT_TRUE(
        ConvertScenario(scenario, study_.path() / "s.toml", {}, study_.path() / "out").ok());
    return ReadScenario(study_.path() / "out/scenario.toml").value();
  }

  const Study study_;
};

TEST_F(GmnsRoadway, TheOrdinaryCarIsKnownByItsDefinition) {
  Write("use_definition",
        "use,persons_per_vehicle,pce,special_conditions\nalone,1.1,1,\nshared,2.3,1,\n"
        "resident,1,1,with a badge\nrig,1,2.5,\nhard strip,0,1,\nschool bus,30,1.4,\n");
  Write("use_group", "use_group,uses\npooled,\"shared,school bus\"\nrig,\"rig,alone\"\n");
  for (const auto& [uses, lanes] :
       std::initializer_list<std::pair<const char*, int>>{{"Alone", 3},
                                                          {"pooled;alone", 3},
                                                          {"rig", 3},
                                                          {"all", 3},
                                                          {"bike auto", 3},
                                                          {"pooled", 0},
                                                          {"resident", 0},
                                                          {"hard strip", 0},
                                                          {"School Bus", 0},
                                                          {"HOV_3+", 0},
                                                          {"emergency vehicles", 0}}) {
    study_.Links(absl::StrCat("AB,A,B,1,60,3,1800,", uses, "\nBC,B,C,1,60,1,1800\n"),
                 ",allowed_uses");
    EXPECT_EQ(LanesAt(0), lanes) << uses;
  }
}

TEST_F(GmnsRoadway, GuessesAndTollsAreCounted) {
  study_.Links("AB,A,B,1,60,3,1800,pkw,2.5\nBC,B,C,1,60,1,1800,lkw;auto,0\n", ",allowed_uses,toll");
  Write("link_tod", "link_id,time_day,toll\nAB,01111100_0600_0900,$4\nBC,01111100_0600_0900,1\n");
  Write("lane", "link_id,lane_num,l_barrier\nAB,1,physical\nAB,2,regulatory\ngone,1,\n");
  EXPECT_THAT(study_.Load().warnings,
              ElementsAre(HasSubstr("link.csv:2: a toll"), HasSubstr("free (2 such rows)"),
                          HasSubstr("lane.csv:3: a barrier"),
                          HasSubstr("lane.csv:4: link_id is not in"), HasSubstr(": 1 (\"pkw\")")));
}

// GMNS counts bus lanes in `lanes`, and not those of cyclists or parked cars.
TEST_F(GmnsRoadway, OnlyTheLanesOfCarsCount) {
  for (const auto& [rows, lanes] : std::initializer_list<std::pair<const char*, int>>{
           {"AB,1,auto\nAB,2,auto\nAB,3,bus", 2},
           {"AB,3,bus", 2},
           {"AB,1,hov2\nAB,3,bus\nAB,4,parking", 1},
           {"AB,1,bike\nAB,4,bus", 2},
           {"AB,4,bike\nAB,-1,bus", 3},
           {"AB,1,auto\nAB,2,auto\nAB,3,auto\nAB,4,bus", 3},
           {"AB,1,bus\nAB,2,taxi\nAB,3,truck", 0}}) {
    Write("lane", absl::StrCat("link_id,lane_num,allowed_uses\n", rows));
    EXPECT_EQ(LanesAt(0), lanes) << rows;
  }
  study_.Links("AB,A,B,1,60,,1800\nBC,B,C,1,60,1,1800\n");
  Write("lane", "link_id,lane_num,allowed_uses\nAB,1,\nAB,2,\nAB,3,bus\n");
  EXPECT_EQ(LinkOf(study_.Load(), "AB").lanes, 2);
}

TEST_F(GmnsRoadway, LanesOpenAndCloseByTheClock) {
  Write("lane", "lane_id,link_id,lane_num,allowed_uses\n1,AB,1,\n3,AB,3,bus\n4,AB,4,parking\n");
  Write("lane_tod",
        "lane_id,time_day,lane_num,allowed_uses\n3,11111111_0900_1600,3,auto\n"
        "3,11111111_1000_1100,3,auto\n4,11111111_1500_1800,4,auto\n1,11111111_2000_2100,0,\n");
  Write("link_tod", "link_id,time_day,lanes\nAB,11111111_1500_1800,4\n");
  for (const auto& [hour, lanes] : std::initializer_list<std::pair<double, int>>{
           {7, 2}, {9, 3}, {10, 3}, {15, 4}, {16, 3}, {18, 2}, {20, 1}}) {
    EXPECT_EQ(LanesAt(hour), lanes) << hour;
  }
}

TEST_F(GmnsRoadway, SegmentsChangeTheirOwnLanes) {
  Write("lane", "lane_id,link_id,lane_num,allowed_uses\n1,AB,1,\n3,AB,3,bus\n");
  const auto with = [&](const char* left, const char* right, const char* lanes) {
    Write("segment",
          absl::StrCat("segment_id,link_id,start_lr,end_lr,l_lanes_added,r_lanes_added\n",
                       "s,AB,100,200,", left, ",", right));
    Write("segment_lane",
          absl::StrCat("segment_lane_id,segment_id,lane_num,parent_lane_id,allowed_uses\n", lanes));
    return LanesAt(12);
  };
  EXPECT_EQ(with("", "-1", ""), 2) << "the bus lane ends";
  EXPECT_EQ(with("-1", "", ""), 1);
  EXPECT_EQ(with("-1", "", "a,s,0,1,"), 1);
  EXPECT_EQ(with("", "", "a,s,1,1,hov2"), 1);
  EXPECT_EQ(with("", "", "a,s,2,,bus"), 1);
  EXPECT_EQ(with("", "", "a,s,3,3,auto"), 2) << "the rest of the link is no wider";
  Write("segment_lane_tod", "segment_lane_id,time_day,allowed_uses\na,11111111_1200_1300,none\n");
  EXPECT_EQ(with("", "", "a,s,1,1,"), 1);
  EXPECT_EQ(LanesAt(13), 2);
}

TEST_F(GmnsRoadway, AnInnerSegmentPrevailsAndAWholeOneMayWiden) {
  Write("segment",
        "segment_id,link_id,ref_node_id,start_lr,end_lr,free_speed\n"
        "inner,AB,B,800,900,10\nouter,AB,A,0,1000,30\n");
  Write("segment_tod", "segment_id,time_day,r_lanes_added\nouter,11111111_0600_0900,1\n");
  EXPECT_DOUBLE_EQ(LinkOf(study_.Load(), "AB").free_flow_time, 36 + 108);
  EXPECT_EQ(LanesAt(6), 4);
  EXPECT_EQ(LanesAt(9), 3);
}

TEST_F(GmnsRoadway, APocketMayTakeTheNumberOfACycleLane) {
  Write("lane", "lane_id,link_id,lane_num,allowed_uses\nb,AB,4,bike\n");
  Write("movement", "ib_link_id,ob_link_id,start_ib_lane\nAB,BC,4\n");
  Write("segment_lane", "segment_id,lane_num,parent_lane_id\ns,4,\ns,5,b\n");
  Write("segment", "segment_id,link_id,ref_node_id,start_lr,end_lr,r_lanes_added\ns,AB,B,0,50,1\n");
  EXPECT_EQ(TurnsOff(study_.Load(), "AB"), "BC");
  Write("segment", "segment_id,link_id,ref_node_id,start_lr,end_lr,r_lanes_added\ns,AB,A,0,50,1\n");
  EXPECT_EQ(TurnsOff(study_.Load(), "AB"), "");
}

TEST_F(GmnsRoadway, ATurnClosesByItsUsesOrItsLanes) {
  Write("lane", "lane_id,link_id,lane_num\n3,AB,3\n");
  Write("lane_tod", "lane_id,time_day,allowed_uses\n3,11111111_1600_1700,bus\n");
  Write("movement", "mvmt_id,ib_link_id,ob_link_id,start_ib_lane,allowed_uses\nm,AB,BC,3,bus\n");
  Write("movement_tod", "mvmt_id,time_day,allowed_uses\nm,11111111_0900_0700,all\n");
  const Scenario scenario = study_.Load();
  const Scenario converted = ThroughGmns(scenario);
  for (int hour = 0; hour < 48; ++hour) {
    const bool closed = hour % 24 == 7 || hour % 24 == 8 || hour % 24 == 16;
    EXPECT_EQ(TurnClosed(scenario, hour), closed) << hour;
    EXPECT_EQ(TurnClosed(converted, hour), closed) << hour;
  }
  Write("movement_tod", "mvmt_id,time_day,penalty\nm,11111111_0900_0700,5\n");
  EXPECT_THAT(study_.Load().warnings, Contains(HasSubstr("movement_tod.csv:2: a turn's penalty")));
  Write("movement_tod", "mvmt_id,time_day\nx,11111111_0900_0700\n");
  EXPECT_THAT(study_.Load().warnings, Contains(HasSubstr(":2: mvmt_id is not in movement.csv")));
}

TEST_F(GmnsRoadway, AUTurnForBusesIsNoLastResortForCars) {
  study_.Links("AB,A,B,1,60,3,1800\nBA,B,A,1,60,1,1800\nBC,B,C,1,60,1,1800\n");
  const std::string rows = "ib_link_id,ob_link_id,allowed_uses\nAB,BC,\n";
  Write("movement", rows);
  EXPECT_TRUE(study_.Load().network->FindTurn(LinkId(0), LinkId(1)).valid());
  Write("movement", rows + "AB,BA,bus\n");
  EXPECT_FALSE(study_.Load().network->FindTurn(LinkId(0), LinkId(1)).valid());
}

TEST_F(GmnsRoadway, ConvertKeepsDatesAndTheClosureOfAnUnlistedTurn) {
  Scenario scenario = study_.Load();
  const absl::CivilDay thursday(2026, 3, 5);
  scenario.restrictions = {{.id = "r",
                            .closed_turns = {{LinkId(0), LinkId(1)}},
                            .hours = WeeklyHours{0x7f, 22 * 60, 2 * 60},
                            .dates = {{thursday, thursday + 1}}}};
  const Scenario converted = ThroughGmns(scenario);
  EXPECT_THAT(converted.network->spec().movements, IsEmpty());
  for (int hour = 0; hour < 14 * 24; ++hour) {
    EXPECT_EQ(TurnClosed(converted, hour), (hour >= 70 && hour < 74) || (hour >= 94 && hour < 98))
        << hour;
  }
}

// The reference follows the rows hour by hour. Day 2 is the holiday.
TEST_F(GmnsRoadway, RandomTimetablesHoldHourByHourAndAfterConvert) {
  auto random = [draws = uint64_t{0}]() mutable { return Mix(++draws); };
  for (int trial = 0; trial < 20; ++trial) {
    std::string rows = "link_id,time_day,lanes\n";
    std::vector<double> lanes(size_t{13} * 24, 3);
    for (int row = 0; row < 4; ++row) {
      std::string days;
      for (int day = 0; day < 8; ++day) days += random() % 2 == 0 ? '0' : '1';
      const auto from = static_cast<int>(random() % 24);
      const auto length = static_cast<int>(1 + (random() % 23));
      const auto count = static_cast<int>(random() % 5);
      absl::StrAppendFormat(&rows, "AB,%s_%02d00_%02d00,%d\n", days, from, (from + length) % 24,
                            count);
      for (int day = -1; day < 13; ++day) {
        if (days[day == 2 ? 7 : (day + 9) % 7] == '0') continue;
        for (int hour = (24 * day) + from, end = hour + length; hour < end; ++hour) {
          if (hour >= 0 && hour < std::ssize(lanes)) lanes[hour] = count;
        }
      }
    }
    Write("link_tod", rows);
    const Scenario read = study_.Load();
    for (const Scenario& scenario : {read, ThroughGmns(read)}) {
      const SupplyOverlay overlay = OverlayOf(scenario);
      std::vector<double> got(lanes.size());
      for (size_t hour = 0; hour < got.size(); ++hour) got[hour] = LanesIn(scenario, overlay, hour);
      ASSERT_EQ(got, lanes) << rows;
    }
  }
}

}  // namespace
}  // namespace rollway::testing
