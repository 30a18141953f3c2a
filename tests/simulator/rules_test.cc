// Junctions, incidents, drivers, and the faults that traffic simulators are known for.
#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <cmath>

#include "tests/support/ascii_map.h"
#include "tests/support/traffic.h"

namespace rollway::testing {
namespace {

using ::testing::Each;
using ::testing::Lt;

constexpr double kTick = 1e-4;

AsciiMap TwoWays() {
  return AsciiMap(R"(
      A-->B-->C-->F
          v   ^
          D-->E )");
}

TEST(Junction, ABlockedTurnHoldsUpOnlyItsOwnLanes) {
  AsciiMap map(R"(
      A-->B-->C
          v
          D )");
  map.Road("AB", 60, 3600).Road("BD", 60, 60);
  const auto through_time = [&](uint32_t through_lanes) {
    map.movement("ABC").lanes = through_lanes;
    map.movement("ABD").lanes = 0b10;
    Traffic traffic(map.Build());
    traffic.Flow("ABD", 600, 0, 5 * kMinute);
    traffic.Send("ABC", 6 * kMinute);
    return traffic.Run().arrivals.back() - (6 * kMinute);
  };
  EXPECT_NEAR(through_time(0b01), 120, kTick);
  EXPECT_NEAR(through_time(0b11), 120, kTick);
  EXPECT_GT(through_time(0b10), 30 * kMinute);
}

// The middle lane of three serves both turns, which have 40 s and 20 s of green in a minute.
TEST(Junction, ATurnPassesAnothersRedLightOnlyInALaneOfItsOwn) {
  AsciiMap map(R"(
      A-->B-->C
          v
          D )");
  map.Road("AB", 60, 5400).Road("BC", 60, 5400).Road("BD", 60, 5400);
  map.movement("ABC").signal = {.cycle = 60, .greens = {{0, 40}}};
  map.movement("ABD").signal = {.cycle = 60, .greens = {{40, 20}}};
  const auto passed = [&](uint32_t through_lanes, uint32_t turn_lanes) {
    map.movement("ABC").lanes = through_lanes;
    map.movement("ABD").lanes = turn_lanes;
    Traffic traffic(map.Build());
    traffic.Flow("ABC", 2000, 0, 2 * kHour);
    traffic.Flow("ABD", 1000, 0, 2 * kHour);
    traffic.Run();
    return traffic.PassedPerHour("AB", 1800, 5400);
  };
  EXPECT_NEAR(passed(0b011, 0b110), 1.5 * 1800, 27);
  // In one queue, each green ends at the first vehicle that is to go the other way.
  EXPECT_NEAR(passed(0b111, 0b111), 3 * 60, 3);
}

TEST(Junction, OffsetsMakeAGreenWave) {
  const auto trip_time = [](Seconds offset) {
    AsciiMap map("A-->B-->C-->D");
    map.Road("BC", 25, 1800);
    map.movement("ABC").signal = {.cycle = 60, .greens = {{0, 20}}};
    map.movement("BCD").signal = {.cycle = 60, .offset = offset, .greens = {{0, 20}}};
    Traffic traffic(map.Build());
    traffic.Send("ABCD", 10);
    return traffic.Run().arrivals[0] - 10;
  };
  EXPECT_NEAR(trip_time(25), 145, kTick);
  EXPECT_NEAR(trip_time(0), 145 + 25 + 1, kTick);  // Red from 95 s to 120 s, and half a headway.
}

TEST(Junction, ATurnDelayCostsTimeAndNoCapacity) {
  AsciiMap map("A-->B-->C");
  map.movement("ABC").delay = 7;
  Traffic traffic(map.Cut(20).Build());
  traffic.Flow("ABC", 1790, 0, 10 * kMinute);
  traffic.Run();
  EXPECT_NEAR(traffic.DelayHours() * kHour / traffic.vehicles.size(), 7, kTick * 10);
}

TEST(Origin, WaitingToEnterCountsAndEachFirstLinkHasItsOwnQueue) {
  Traffic traffic(AsciiMap("B<--A-->C").Build());
  for (int i = 0; i < 100; ++i) traffic.Send("AB", 0);
  traffic.Send("AC", 1);
  const LoadResult& result = traffic.Run();
  EXPECT_NEAR(result.arrivals[99], (99 * 2) + 60, kTick);
  EXPECT_NEAR(result.arrivals[100], 61, kTick);
  const LinkId link = traffic.network.FindLink("AB");
  EXPECT_GT(result.delays.At(traffic.network.OriginQueue(link), 15), 180);
}

TEST(Incidents, TheTightestOfThoseThatOverlapWinsAndNoneOutlastsItsEnd) {
  Traffic traffic(AsciiMap("A-->B").Build());
  traffic.Flow("AB", 1800, 0, 2 * kHour);
  traffic.Restrict("AB", 0.5, 600, 2400);
  traffic.Restrict("AB", 0.2, 1200, 1800);
  traffic.Restrict("AB", 0.0001, 3000, 3100);
  traffic.Run();
  EXPECT_NEAR(traffic.PassedPerHour("AB", 600, 1200), 900, 6);
  EXPECT_NEAR(traffic.PassedPerHour("AB", 1200, 1800), 360, 6);
  EXPECT_NEAR(traffic.PassedPerHour("AB", 1800, 2400), 900, 6);
  EXPECT_NEAR(traffic.PassedPerHour("AB", 3100, 3700), 1800, 6);
}

TEST(Incidents, ALowerSpeedHoldsOnlyWhileItLasts) {
  Traffic traffic(AsciiMap("A-->B").Build());
  traffic.Restrict("AB", 1, 0, 360).speed = 1000.0 / 180;
  traffic.Send("AB", 0);
  traffic.Send("AB", 270);  // Half the way in 90 s, and the rest in 30 s.
  const LoadResult& result = traffic.Run();
  EXPECT_NEAR(result.arrivals[0], 180, kTick);
  EXPECT_NEAR(result.arrivals[1], 390, kTick);
  EXPECT_NEAR(result.delays.At(QueueId(0), 60), 120, 0.01);
}

TEST(Closure, ThoseInsideDriveOffAndTheRestDetourAtTheBarrier) {
  Traffic traffic(TwoWays().Build());
  traffic.Close("BC", 100);
  traffic.Send("ABCF", 30);
  traffic.Send("ABCF", 50);
  traffic.Run();
  EXPECT_EQ(traffic.Driven(0), "A B C F");
  EXPECT_EQ(traffic.Driven(1), "A B D E C F");
  EXPECT_NEAR(traffic.result.arrivals[1], 350, kTick);
}

TEST(Closure, APsDriverKnowsNothingOfItBeforeTheBarrier) {
  AsciiMap map(R"(
      A---B---C-->F
          v       ^
          D------>E )");
  Traffic traffic(map.Build());
  traffic.Close("CF", 0);
  traffic.Send("ABCF", 0, UserClass::kPs);
  traffic.Send("ABCF", 10, UserClass::kBr);
  traffic.Run();
  EXPECT_EQ(traffic.Driven(0), "A B C B D E F");  // A U-turn is the only way.
  EXPECT_EQ(traffic.Driven(1), "A B D E F");
}

// Past B, a one-way road leads nowhere but into DF.
AsciiMap DeadEnd() {
  return AsciiMap(R"(
      A-->B-->C-->D-->F
          v           ^
          G---------->H )");
}

TEST(Closure, IsSignpostedWhereItsDeadEndBegins) {
  Traffic traffic(DeadEnd().Build());
  traffic.Close("DF", 0);
  traffic.Send("ABCDF", 0);
  traffic.Send("ABCD", 10);
  traffic.Send("BCDF", 20);
  EXPECT_THAT(traffic.Run().unfinished, ::testing::IsEmpty());
  EXPECT_EQ(traffic.Driven(0), "A B G H F");
  EXPECT_EQ(traffic.Driven(1), "A B C D");
  EXPECT_EQ(traffic.Driven(2), "B G H F");
}

TEST(Closure, ThatEndsBeforeADriverCanReachItDivertsNobody) {
  Traffic traffic(DeadEnd().Build());
  traffic.Close("DF", -kDay, 170);
  traffic.Send("ABCDF", 0);
  EXPECT_NEAR(traffic.Run().arrivals[0], 240, kTick);
  EXPECT_EQ(traffic.Driven(0), "A B C D F");
}

TEST(Closure, ThatHasLastedAnHourChangesHabits) {
  AsciiMap map(R"(
      A---B---C-->F
          v       ^
          D------>E )");
  Traffic traffic(map.Build());
  traffic.Close("CF", 0, 3 * kHour);
  for (const Seconds depart : {kHour - 1, kHour + 1, 3 * kHour}) traffic.Send("ABCF", depart);
  traffic.Run();
  EXPECT_EQ(traffic.Driven(0), "A B C B D E F");
  EXPECT_EQ(traffic.Driven(1), "A B D E F");
  EXPECT_EQ(traffic.Driven(2), "A B C F");
}

TEST(Closure, WithNoWayRoundVehiclesWaitAndGoOnWhenItReopens) {
  Traffic traffic(AsciiMap("A-->B-->C").Build());
  traffic.Close("BC", 0, 1000);
  traffic.Send("ABC", 0);
  traffic.Send("BC", 5);
  const LoadResult& result = traffic.Run();
  EXPECT_NEAR(std::min(result.arrivals[0], result.arrivals[1]), 1060, kTick);
  EXPECT_NEAR(std::max(result.arrivals[0], result.arrivals[1]), 1062, kTick);
}

TEST(Closure, OneWithNoEndLeavesOnlyItsOwnVehiclesUnfinished) {
  Traffic traffic(AsciiMap("D<--A-->B-->C").Build());
  traffic.Close("BC", 0);
  traffic.Send("ABC", 0);
  traffic.Send("AD", 500);
  const LoadResult& result = traffic.Run();
  ASSERT_EQ(result.unfinished.size(), 1);
  EXPECT_EQ(NodeNames(traffic.network, result.unfinished[0].path.links()), "A B C");
  EXPECT_NEAR(result.arrivals[1], 560, kTick);
}

TEST(Closure, ThoseWaitingAtTheOriginTakeAnotherFirstLink) {
  Traffic traffic(TwoWays().Build());
  traffic.Close("BC", 9);
  for (int i = 0; i < 10; ++i) traffic.Send("BCF", 0);
  traffic.Send("BCF", 40);
  traffic.Run();
  EXPECT_EQ(traffic.Driven(4), "B C F");
  EXPECT_EQ(traffic.Driven(5), "B D E C F");
  EXPECT_EQ(traffic.Driven(10), "B D E C F");
}

TEST(ClosedTurn, DivertsOnlyThoseWhoWouldTakeItWhileItLasts) {
  Traffic traffic(TwoWays().Build());
  traffic.CloseTurn("ABC", 100, 300);
  for (const Seconds depart : {30, 50, 250}) traffic.Send("ABCF", depart);
  traffic.Send("BCF", 260);
  traffic.Run();
  EXPECT_EQ(traffic.Driven(0), "A B C F");
  EXPECT_EQ(traffic.Driven(1), "A B D E C F");
  EXPECT_EQ(traffic.Driven(2), "A B C F");
  EXPECT_EQ(traffic.Driven(3), "B C F");
}

TEST(ClosedTurn, WithNoWayRoundVehiclesWaitAndGoOnWhenItReopens) {
  Traffic traffic(AsciiMap("A-->B-->C").Build());
  traffic.CloseTurn("ABC", 0, 500);
  traffic.Send("ABC", 0);
  EXPECT_NEAR(traffic.Run().arrivals[0], 560, kTick);
}

TEST(ClosedTurn, IsSignpostedWhereItsDeadEndBegins) {
  Traffic traffic(DeadEnd().Build());
  traffic.CloseTurn("CDF", 0);
  traffic.Send("ABCDF", 0);
  traffic.Send("ABCD", 10);
  EXPECT_THAT(traffic.Run().unfinished, ::testing::IsEmpty());
  EXPECT_EQ(traffic.Driven(0), "A B G H F");
  EXPECT_EQ(traffic.Driven(1), "A B C D");
}

TEST(ClosedTurn, IsKnownToBrDriversAtOnceAndToPsDriversAfterAnHour) {
  Traffic traffic(AsciiMap(R"(
      A---B---C-->F
          v       ^
          D------>E )")
                      .Build());
  traffic.CloseTurn("BCF", 30);
  traffic.Send("ABCF", 0, UserClass::kBr);
  traffic.Send("ABCF", 10);
  traffic.Send("ABCF", 40, UserClass::kBr);
  traffic.Send("ABCF", kHour + 60);
  traffic.Run();
  EXPECT_EQ(traffic.Driven(0), "A B D E F");
  EXPECT_EQ(traffic.Driven(1), "A B C B D E F");
  EXPECT_EQ(traffic.Driven(2), "A B D E F");
  EXPECT_EQ(traffic.Driven(3), "A B D E F");
}

TEST(CurrentTimes, AreTheTimeToDischargeAndNeverZeroOrUndefined) {
  Traffic traffic(TwoWays().Build());
  traffic.Close("DE", 0);
  traffic.Restrict("AB", 0.1, 0);
  traffic.Flow("ABC", 1200, 0, 5 * kMinute);
  const CurrentTimes& times = traffic.Run(5 * kMinute).state->current;
  const size_t on_link = 100 - traffic.ExitTimes("AB").size();
  EXPECT_NEAR(times.link[traffic.network.FindLink("AB")], on_link * 20.0, 0.01);
  EXPECT_EQ(times.link[traffic.network.FindLink("BD")], 60);
  EXPECT_EQ(times.link[traffic.network.FindLink("DE")], 60);
}

TEST(CurrentTimes, UseTheRateThatSpillbackAllows) {
  Traffic traffic(AsciiMap("A-->B-->C").Road("BC", 60, 360).Build());
  traffic.Flow("ABC", 900, 0, 10 * kMinute);
  const CurrentTimes& times = traffic.Run(10 * kMinute).state->current;
  const double on_link = 150.0 - static_cast<double>(traffic.ExitTimes("AB").size());
  EXPECT_NEAR(times.link[traffic.network.FindLink("AB")], on_link * 10, on_link * 0.5);
}

// The driver is on AB when it hears that the way through D saves this much.
std::string BrChoice(Seconds to_go, Seconds saving, const BrSettings& settings, uint64_t key = 1) {
  AsciiMap map("A-->B-->C  D");
  map.Connect('B', 'D').Connect('D', 'C');
  map.Road("BC", to_go, 1800).Road("BD", 10, 1800).Road("DC", to_go - saving - 10, 1800);
  Traffic traffic(map.Build(), {.br = settings});
  traffic.Send("ABC", 0, UserClass::kBr).key = key;
  traffic.start.positions = {{.entered = 0}};
  traffic.Run();
  return traffic.Driven(0);
}

TEST(BoundedRationality, SwitchesOnlyForMoreThanTheBandAndTheMinimumSaving) {
  const BrSettings exact{.band = 0.2, .min_saving = kMinute, .spread = 0};
  EXPECT_EQ(BrChoice(20 * kMinute, 4.1 * kMinute, exact), "A B D C");
  EXPECT_EQ(BrChoice(20 * kMinute, 3.9 * kMinute, exact), "A B C");
  EXPECT_EQ(BrChoice(3 * kMinute, 61, exact), "A B D C");
  EXPECT_EQ(BrChoice(3 * kMinute, 59, exact), "A B C");
}

TEST(BoundedRationality, EachDriverHasThresholdsOfItsOwn) {
  const auto switchers = [](double share_saved) {
    int count = 0;
    for (uint64_t key = 1; key <= 200; ++key) {
      count += BrChoice(1200, share_saved * 1200, {.spread = 0.25}, key) == "A B D C" ? 1 : 0;
    }
    return count;
  };
  EXPECT_EQ(switchers(0.149), 0);
  EXPECT_NEAR(switchers(0.175), 50, 20);  // Bands are even from 0.15 to 0.25.
  EXPECT_EQ(switchers(0.251), 200);
}

TEST(BoundedRationality, SetsOutOnTheCurrentlyBestPathAndReactsToAQueueAhead) {
  Traffic traffic(TwoWays().Road("AB", 300, 1800).Build());
  traffic.Restrict("BC", 0.05, 0);
  traffic.Send("ABDECF", 0, UserClass::kBr);
  traffic.Flow("BC", 900, 60, 200);
  const LoadResult& result = traffic.Run();
  EXPECT_EQ(NodeNames(traffic.network, result.first_paths[0].links()), "A B C F");
  EXPECT_EQ(traffic.Driven(0), "A B D E C F");
}

TEST(Gridlock, ARingOfFullLinksIsFreedAndNobodyVanishes) {
  AsciiMap map(R"(
      A-->B
      ^   v
      D<--C )");
  for (const char* road : {"AB", "BC", "CD", "DA"}) map.Road(road, 6, 1800);
  Traffic traffic(map.Build());
  for (const char* path : {"ABCD", "BCDA", "CDAB", "DABC"})
    traffic.Flow(path, 1800, 0, 5 * kMinute);
  const LoadResult& result = traffic.Run();
  EXPECT_THAT(result.arrivals, Each(Lt(kNever)));
  EXPECT_GT(result.overflow_moves, 0);
  EXPECT_EQ(result.link_traversals, 3 * traffic.vehicles.size());
}

TEST(Gridlock, AnOrdinaryQueueNeverOverflows) {
  Traffic traffic(AsciiMap("A-->B-->C-->D").Cut(100).Build());
  traffic.Close("CD", 0, kHour);
  traffic.Flow("ABCD", 1800, 0, 20 * kMinute);
  EXPECT_EQ(traffic.Run().overflow_moves, 0);
  EXPECT_EQ(traffic.PassedPerHour("AB", 0, kHour), 150);  // What BC holds.
}

TEST(Flows, CountEachLinkByInterval) {
  Traffic traffic(AsciiMap("A-->B").Road("AB", 30, 1800).Build());
  traffic.Restrict("AB", 0.2, 0);
  for (int i = 0; i < 6; ++i) traffic.Send("AB", 2.0 * i);  // They leave at 30 s, 40 s, ...
  const LinkFlows& flows = traffic.Run().flows;
  const LinkFlow& first = flows.intervals.at(0)[LinkId(0)];
  EXPECT_EQ(first.entered, 6);
  EXPECT_EQ(first.left, 3);
  EXPECT_EQ(first.queue, 3);
  EXPECT_NEAR(first.travel_time, 30 + 38 + 46, 0.01);
  EXPECT_EQ(flows.intervals.at(1)[LinkId(0)].left, 3);
}

}  // namespace
}  // namespace rollway::testing
