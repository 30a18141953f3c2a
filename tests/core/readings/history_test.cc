#include "road.h"

namespace rollway::testing {
namespace {

constexpr size_t kSeven = 28;  // The quarter that starts at 07:00.

std::string Line(const std::string& id, double minute, double length, const std::string& values) {
  return absl::StrCat(id, ",", Period(minute, length), ",", values, "\n");
}

const DayTraffic& FirstDay(const TrafficHistory& history) { return history.links.at(0).days.at(0); }

TEST(History, SumsByQuarterAndScalesUpOverGaps) {
  const TrafficHistory history = Road().History(
      "link_id,start,end,vehicles,travel_time_s\n" + Line("AB", 420, 5, "100,40") +
      Line("AB", 425, 5, "200,70") + Line("AB", 435, 1, "9,") + Line("BC", 1410, 60, "400,"));
  EXPECT_THAT(history.dates, ElementsAre(absl::CivilDay(2026, 3, 2), absl::CivilDay(2026, 3, 3)));
  EXPECT_FLOAT_EQ(FirstDay(history)[kSeven].vehicles, 450);
  EXPECT_FLOAT_EQ(FirstDay(history)[kSeven].travel_time, 60);
  EXPECT_FALSE(FirstDay(history)[kSeven + 1].counted());
  EXPECT_EQ(history.links[0].period, 300);
  EXPECT_FALSE(history.links[0].spot_speeds);
  EXPECT_FLOAT_EQ(history.links[1].days[0][95].vehicles, 100);
  EXPECT_FLOAT_EQ(history.links[1].days[1][1].vehicles, 100);
}

TEST(History, CountsTheSameRowsOnceAndJoinsFilesOfCountsAndOfTimes) {
  const std::string header = "link_id,start,end,vehicles\n";
  const std::string twice = Line("AB", 420, 5, "10");
  const TrafficHistory history = Road::ValueOf(Road().TryRead(
      {header + twice + Line("AB", 425, 5, "20") + Line("AB", 430, 5, "60"), header + twice,
       "link_id,start,end,travel_time_s\n" + Line("AB", 420, 5, "50")}));
  EXPECT_FLOAT_EQ(FirstDay(history)[kSeven].vehicles, 90);
  EXPECT_FLOAT_EQ(FirstDay(history)[kSeven].travel_time, 50);
  EXPECT_THAT(history.warnings, IsEmpty());
}

TEST(History, RefusesLanesThatAreNotToldApart) {
  EXPECT_THAT(Road().Fault("link_id,start,end,vehicles\n" + Line("AB", 420, 5, "10") +
                           Line("AB", 420, 5, "20")),
              HasSubstr("r1.csv:3: an earlier row has another count"));
}

TEST(History, TakesTheMeanOfAnHourThatTheClocksShowTwice) {
  const TrafficHistory history = Road().History(
      "link_id,start,end,vehicles\nAB,2026-11-01 01:00,2026-11-01 01:15,10\n"
      "AB,2026-11-01 01:00,2026-11-01 01:15,30\n");
  EXPECT_FLOAT_EQ(FirstDay(history)[4].vehicles, 20);
  EXPECT_THAT(history.warnings, IsEmpty());
}

TEST(History, AddsLanesAndMakesUpForAMissingOne) {
  const TrafficHistory history =
      Road().History("link_id,start,end,lane,vehicles,speed_kph\n" +
                     Line("AB", 420, 15, "1,300,100") + Line("AB", 420, 15, "2,100,50") +
                     Line("AB", 435, 15, "1,150,100") + Line("AB", 450, 15, "2,90,"));
  EXPECT_FLOAT_EQ(FirstDay(history)[kSeven].vehicles, 400);
  EXPECT_FLOAT_EQ(FirstDay(history)[kSeven].travel_time, ((300 * 36) + (100 * 72)) / 400.0);
  EXPECT_FLOAT_EQ(FirstDay(history)[kSeven + 1].vehicles, 200);
  EXPECT_FALSE(FirstDay(history)[kSeven + 2].counted());
  EXPECT_TRUE(history.links[0].spot_speeds);
}

TEST(History, GivesNoCountWhereAListedLaneNeverReports) {
  Road road;
  road.Detectors("detector_id,link_id,lane\na,AB,1\nb,AB,2\n");
  const TrafficHistory history =
      road.History("detector_id,start,end,vehicles,speed_kph\n" + Line("a", 420, 15, "300,100"));
  EXPECT_FALSE(FirstDay(history)[kSeven].counted());
  EXPECT_EQ(history.excluded.at(0).cause, "missing lane");
}

TEST(History, CountsAtOneCrossSectionAndTimesByAll) {
  Road road;
  road.Detectors("detector_id,link_id,setback_m,lane\na,AB,100,1\nb,AB,104,2\nup,AB,700,\n");
  const TrafficHistory history =
      road.History("detector_id,start,end,vehicles,speed_kph\n" + Line("a", 420, 15, "200,36") +
                   Line("b", 420, 15, "100,36") + Line("up", 420, 15, "320,90"));
  EXPECT_FLOAT_EQ(FirstDay(history)[kSeven].vehicles, 300);
  EXPECT_EQ(history.links[0].setback, 100);
  EXPECT_FLOAT_EQ(FirstDay(history)[kSeven].travel_time, (400 / 10.0) + (600 / 25.0));
}

TEST(History, GetsSpeedsFromOccupancy) {
  const TrafficHistory history =
      Road().History("link_id,start,end,vehicles,occupancy\n" + Line("AB", 420, 15, "200,3") +
                     Line("AB", 435, 15, "400,6") + Line("AB", 450, 15, "600,27"));
  EXPECT_NEAR(FirstDay(history)[kSeven].travel_time, 36, 1e-3);
  EXPECT_NEAR(FirstDay(history)[kSeven + 2].travel_time, 3 * 36, 1e-3);
}

TEST(History, NamesAFewUnknownLinksAndRefusesMany) {
  const std::string rows =
      "link_id,start,end,vehicles\n" + Line("AB", 420, 15, "1") + Line("XY", 420, 15, "1");
  const TrafficHistory history = Road().History(rows);
  EXPECT_EQ(history.links.size(), 1);
  EXPECT_THAT(history.excluded.at(0).detail, HasSubstr("link \"XY\" is not in the network"));
  EXPECT_THAT(Road().Fault(rows + Line("YZ", 420, 15, "1")),
              HasSubstr("r1.csv:3: link \"XY\" is not in the network; 2 of the 3 rows"));
}

TEST(History, KeepsToTheChosenDates) {
  Road road;
  road.options.from = road.options.to = absl::CivilDay(2026, 3, 3);
  const std::string rows = "link_id,start,end,vehicles\n" + Line("AB", 420, 15, "1");
  EXPECT_EQ(road.Fault(rows), "r1.csv: holds no readings of the chosen dates");
  const TrafficHistory history = road.History(rows + Line("AB", 1440 + 420, 15, "2"));
  EXPECT_THAT(history.dates, ElementsAre(absl::CivilDay(2026, 3, 3)));
  EXPECT_FLOAT_EQ(FirstDay(history)[kSeven].vehicles, 2);
}

}  // namespace
}  // namespace rollway::testing
