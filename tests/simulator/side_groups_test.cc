// A turn that has only some of its road's lanes, and the traffic that goes past it.
#include <gtest/gtest.h>

#include <algorithm>

#include "tests/support/ascii_map.h"
#include "tests/support/traffic.h"

namespace rollway::testing {
namespace {

// AB is 2 km of three lanes, which hold 300 vehicles each. The last also leads to the exit, D.
AsciiMap Freeway(double exit_per_hour) {
  AsciiMap map(R"(
      A-->B-->C
          v   ^
          D-->E )");
  map.Road("AB", 120, 5400).Road("BC", 60, 5400).Road("BD", 60, 5400);
  map.movement("ABC").lanes = 0b111;
  map.movement("ABD").lanes = 0b100;
  map.movement("ABD").capacity = PerHour(exit_per_hour);
  return map;
}

// Of those who leave AB in that time, and go on to `next`.
double TurnedPerHour(const Traffic& traffic, std::string_view next, Seconds from, Seconds to) {
  return traffic.PassedPerHour(next, from + 60, to + 60);
}

Route Priced(const Traffic& traffic, std::string_view nodes, Seconds depart) {
  const Costs costs{.delays = &traffic.result.delays,
                    .marginal_delays = &traffic.result.marginal_delays,
                    .marginal_weight = 1};
  return PathSearch(traffic.router)
      .Price({.time = depart}, LinksAlong(traffic.network, nodes), costs)
      .value();
}

// The exit's queue grows by 600 an hour, so it stays in its lane for half an hour. A vehicle that
// leaves after 10 minutes finds 100 in it, and 200 come after it by the time the demand ends.
TEST(SideGroups, HoldUpOnlyTheirOwnLane) {
  Traffic traffic(Freeway(600).Build());
  traffic.Flow("ABC", 2400, 0, 20 * kMinute);
  traffic.Flow("ABD", 1200, 0, 20 * kMinute);
  traffic.Run();
  EXPECT_NEAR(TurnedPerHour(traffic, "BC", 5 * kMinute, 20 * kMinute), 2400, 24);
  EXPECT_NEAR(TurnedPerHour(traffic, "BD", 5 * kMinute, 20 * kMinute), 600, 6);
  const Route through = Priced(traffic, "ABC", 10 * kMinute);
  const Route off = Priced(traffic, "ABD", 10 * kMinute);
  EXPECT_NEAR(through.cost, 180, 2);
  EXPECT_NEAR(off.travel_time, 180 + (100 * 6), 8);
  EXPECT_NEAR(off.cost - off.travel_time, 200 * 6, 60);
}

TEST(SideGroups, LeaveThoseWhoPassThemTheOtherLanes) {
  Traffic traffic(Freeway(60).Build());
  traffic.Flow("ABC", 4800, 0, kHour);
  traffic.Flow("ABD", 300, 0, kHour);
  traffic.Run();
  EXPECT_NEAR(TurnedPerHour(traffic, "BC", 5 * kMinute, 15 * kMinute), 3600, 36);
}

// From then on the road is one queue again, in which two go on for each that turns off.
TEST(SideGroups, BlockTheRoadOnceTheyOutgrowTheirLane) {
  Traffic traffic(Freeway(600).Build());
  traffic.Flow("ABC", 2400, 0, 2 * kHour);
  traffic.Flow("ABD", 1200, 0, 2 * kHour);
  traffic.Run();
  // 300 wait before the vehicle that reaches B at minute 32.
  EXPECT_NEAR(TurnedPerHour(traffic, "BC", 21 * kMinute, 31 * kMinute), 2400, 24);
  EXPECT_NEAR(TurnedPerHour(traffic, "BC", 33 * kMinute, 43 * kMinute), 1200, 12);
  EXPECT_NEAR(TurnedPerHour(traffic, "BC", kHour, 2 * kHour), 1200, 12);
}

// One who leaves after 44 minutes has 880 for the exit ahead, and passes when 300 of them are left.
TEST(SideGroups, ThatBlockTheRoadAsARunEndsStillDelayIt) {
  AsciiMap map = Freeway(0);
  Traffic traffic(map.Road("BD", 60, 600).Build());
  traffic.Flow("ABC", 2400, 0, kHour);
  traffic.Flow("ABD", 1200, 0, kHour);
  traffic.Run(45 * kMinute);
  EXPECT_NEAR(Priced(traffic, "ABC", 44 * kMinute).travel_time, 180 + (580 * 6) - (44 * 60), 90);
}

// 3,600 an hour meet 2,700, so those who leave after 15 minutes wait five, whichever way they go.
TEST(SideGroups, ShareTheRoadsCapacityAndItsQueue) {
  Traffic traffic(Freeway(1800).Build());
  traffic.Restrict("AB", 0.5, 0);
  traffic.Flow("ABC", 3000, 0, 20 * kMinute);
  traffic.Flow("ABD", 600, 0, 20 * kMinute);
  traffic.Run();
  EXPECT_NEAR(traffic.PassedPerHour("AB", 5 * kMinute, 25 * kMinute), 2700, 27);
  for (const char* way : {"ABC", "ABD"}) {
    const Route route = Priced(traffic, way, 15 * kMinute);
    EXPECT_NEAR(route.travel_time, 180 + 300, 5) << way;
    // The 300 who follow each lose one headway.
    EXPECT_NEAR(route.cost - route.travel_time, 300 * kHour / 2700, 30) << way;
  }
}

TEST(SideGroups, ThatNobodyUsesAreNoWayRoundTheQueue) {
  Traffic traffic(Freeway(1800).Build());
  traffic.Restrict("AB", 0.5, 0);
  traffic.Flow("ABC", 3600, 0, 20 * kMinute);
  traffic.Run();
  EXPECT_NEAR(Priced(traffic, "ABD", 15 * kMinute).travel_time, 180 + 300, 5);
}

TEST(SideGroups, OnBothSidesOfATwoLaneRoadBlockIt) {
  AsciiMap map(R"(
          L
          ^
      A-->B-->C
          v
          R )");
  map.Road("AB", 60, 3600);
  map.movement("ABL").lanes = 0b01;
  map.movement("ABC").lanes = 0b11;
  map.movement("ABR").lanes = 0b10;
  Traffic traffic(map.Build());
  traffic.Close("BL", 10, 300);
  traffic.Close("BR", 10, 600);
  traffic.Send("ABL", 0);
  traffic.Send("ABC", 2);
  traffic.Send("ABR", 4);
  traffic.Send("ABC", 6);
  traffic.Run();
  EXPECT_NEAR(traffic.result.arrivals[1], 2 + 120, 1);
  EXPECT_NEAR(traffic.result.arrivals[3], 300 + 60, 2);
}

TEST(SideGroups, ThatStandAtAClosureDoNotKeepARingLocked) {
  AsciiMap map(R"(
      A-->B-->X
      ^   v
      D<--C )");
  for (const char* road : {"AB", "BC", "CD", "DA"}) map.Road(road, 6, 3600);
  map.movement("ABC").lanes = 0b11;
  map.movement("ABX").lanes = 0b10;
  Traffic traffic(map.Build());
  traffic.Close("BX", 1);
  traffic.Send("ABX", 0);
  for (const char* path : {"ABCD", "BCDA", "CDAB", "DABC"}) traffic.Flow(path, 3600, 0, kMinute);
  const LoadResult& result = traffic.Run(kDay);
  EXPECT_GT(result.overflow_moves, 0);
  EXPECT_EQ(result.unfinished.size(), 1);
}

TEST(SideGroups, CanBeReachedByADriverWhoSwitchesAtTheNode) {
  Traffic traffic(Freeway(1800).Build());
  traffic.Restrict("BC", 1, 30).speed = 1;
  traffic.Send("ABC", 0, UserClass::kBr);
  traffic.Run();
  EXPECT_EQ(traffic.Driven(0), "A B D E C");
}

// The queue for the exit takes ten minutes to clear.
TEST(SideGroups, AreLeftByAVehicleThatIsSentAnotherWay) {
  Traffic traffic(Freeway(600).Build());
  traffic.Flow("ABD", 3600, 0, 100);
  traffic.start = traffic.Run(4 * kMinute).state.value();
  traffic.vehicles = traffic.start.vehicles;
  Vehicle& last = *std::ranges::max_element(traffic.vehicles, {}, &Vehicle::depart);
  last.path = traffic.pool->Intern(LinksAlong(traffic.network, "ABC"));
  traffic.Run();
  EXPECT_NEAR(traffic.ExitTimes("BC").at(0), 5 * kMinute, 2);
}

}  // namespace
}  // namespace rollway::testing
