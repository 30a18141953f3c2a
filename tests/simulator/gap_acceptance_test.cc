// Turns that have to find a gap in other traffic, against the Highway Capacity Manual.
#include <gtest/gtest.h>

#include <cmath>

#include "tests/support/ascii_map.h"
#include "tests/support/traffic.h"

namespace rollway::testing {
namespace {

void GiveWay(AsciiMap& map, std::string_view turn, std::string_view to) {
  const Movement foe = map.movement(to);
  map.movement(turn).foes.emplace_back(foe.from, foe.to);
}

// The street from N gives way to the road from W.
AsciiMap Crossroads(const GapAcceptance& gap = {}) {
  AsciiMap map(R"(
          N
          v
      W-->X---E
          v
          S )");
  GiveWay(map, "NXS", "WXE");
  map.movement("NXS").gap = gap;
  return map;
}

// The manual's potential capacity. Flows are hourly.
double PotentialCapacity(double foes, const GapAcceptance& gap = {}) {
  return foes * std::exp(-foes * gap.critical / kHour) /
         (1 - std::exp(-foes * gap.follow_up / kHour));
}

// What leaves the street in an hour from a standing queue.
double MinorCapacity(Traffic& traffic, std::string_view path = "NXS") {
  traffic.Flow(path, 3000, 0, 2 * kHour);
  traffic.Run(2 * kHour);
  return traffic.PassedPerHour("NX", 30 * kMinute, 90 * kMinute);
}

TEST(Gaps, GiveThePotentialCapacityInEvenAndInRandomTraffic) {
  for (const GapAcceptance gap : {GapAcceptance{6.5, 4}, {4.1, 2.2}, {7.1, 3.5}}) {
    for (const double foes : {150, 600, 1200}) {
      const double capacity = PotentialCapacity(foes, gap);
      Traffic even(Crossroads(gap).Build());
      even.Flow("WXE", foes, 0, 2 * kHour);
      EXPECT_NEAR(MinorCapacity(even), capacity, 0.02 * capacity) << foes;
      EXPECT_NEAR(even.PassedPerHour("WX", 30 * kMinute, 90 * kMinute), foes, 1);

      Traffic random(Crossroads(gap).Build());
      random.RandomFlow("WXE", foes, 0, 2 * kHour);
      const double crossed = MinorCapacity(random);
      const double expected =
          PotentialCapacity(random.PassedPerHour("WX", 30 * kMinute, 90 * kMinute), gap);
      EXPECT_NEAR(crossed, expected, 0.05 * expected) << foes;
    }
  }
}

TEST(Gaps, LeaveAnEmptyJunctionItsFollowUpTime) {
  Traffic traffic(Crossroads().Build());
  EXPECT_NEAR(MinorCapacity(traffic), kHour / 4, 1);
}

// The manual's capacity of a roundabout's entry is 1,380 exp(-0.00102 v).
TEST(Gaps, GiveTheCapacityOfARoundabout) {
  for (const double circling : {200, 500, 800}) {
    AsciiMap map = Crossroads();
    GiveWay(map, "NXE", "WXE");
    map.movement("NXE").gap = {4.98, 2.61};
    map.movement("NXE").yields = true;
    Traffic traffic(map.Build());
    traffic.Flow("WXE", circling, 0, 2 * kHour);
    const double capacity = 1380 * std::exp(-0.00102 * circling);
    EXPECT_NEAR(MinorCapacity(traffic, "NXE"), capacity, 0.04 * capacity);
  }
}

TEST(Gaps, AreFoundByEachLaneOfAWideRoad) {
  Traffic traffic(Crossroads().Road("NX", 60, 3600).Road("XS", 60, 3600).Build());
  traffic.Flow("WXE", 600, 0, 2 * kHour);
  EXPECT_NEAR(MinorCapacity(traffic), 2 * PotentialCapacity(600), 10);
}

TEST(Gaps, AreNeededInOnlyOneLaneOfARoadThatIsJoined) {
  AsciiMap map = Crossroads().Road("WX", 60, 3600).Road("XE", 60, 3600);
  GiveWay(map, "NXE", "WXE");
  Traffic traffic(map.Build());
  traffic.Flow("WXE", 1200, 0, 2 * kHour);
  EXPECT_NEAR(MinorCapacity(traffic, "NXE"), PotentialCapacity(600), 10);
}

// The street can cross only while nobody waits to turn off the major road.
TEST(Gaps, AreLostToTheQueueOfAHigherRank) {
  AsciiMap map = Crossroads();
  GiveWay(map, "EXS", "WXE");
  map.movement("EXS").gap = {4.1, 2.2};
  GiveWay(map, "NXS", "EXS");
  Traffic traffic(map.Build());
  traffic.Flow("WXE", 480, 0, 2 * kHour);
  traffic.Flow("EXS", 240, 0, 2 * kHour);
  const double no_queue = 1 - (240 / PotentialCapacity(480, {4.1, 2.2}));
  EXPECT_NEAR(MinorCapacity(traffic), no_queue * PotentialCapacity(720), 5);
}

TEST(Gaps, GiveASharedLaneTheHarmonicMean) {
  AsciiMap map = Crossroads();
  GiveWay(map, "NXE", "WXE");
  map.movement("NXE").gap = {4.1, 2.2};
  Traffic traffic(map.Build());
  traffic.Flow("WXE", 600, 0, 2 * kHour);
  traffic.Flow("NXE", 3000, 0, 2 * kHour);
  const double shared =
      2 / ((1 / PotentialCapacity(600)) + (1 / PotentialCapacity(600, {4.1, 2.2})));
  EXPECT_NEAR(MinorCapacity(traffic), shared, 0.02 * shared);
}

// Two in three find no gap at once, and have to stop.
TEST(Gaps, CostALoneDriverAWaitAndAStopThatSearchesKnowOf) {
  const Seconds wait =
      (kHour / PotentialCapacity(600)) - 4 + (3 * (1 - std::exp(-6.5 * 600 / kHour)));
  Traffic traffic(Crossroads({.stop_loss = 3}).Ban("NXE").Build());
  traffic.Flow("WXE", 600, 0, kHour);
  traffic.Send("NXS", 30 * kMinute);
  traffic.Run();
  EXPECT_NEAR(traffic.ExitTimes("NX").at(0), (31 * kMinute) + wait, 0.1);
  const QueueId street = traffic.network.MainGroup(traffic.network.FindLink("NX"));
  EXPECT_NEAR(traffic.result.delays.At(street, 50 * kMinute), wait, 0.1);
}

// The manual's delay is that of a queue with random arrivals and random service, and its 5 s for
// the stop. The model's time at the line is less random where most of it is the follow-up time.
TEST(Gaps, DelayRandomTrafficAsAQueueWithUnevenServiceDoes) {
  const Seconds service = kHour / PotentialCapacity(900);
  for (const double saturation : {0.3, 0.6}) {
    Traffic traffic(Crossroads().Ban("NXE").Build());
    traffic.Flow("WXE", 900, 0, 20 * kHour);
    traffic.RandomFlow("NXS", saturation * kHour / service, kHour / 2, 20 * kHour);
    traffic.Run();
    const double variance = 1 - (4 * 4 / (service * service));
    const Seconds delay =
        service - 4 + (service * saturation * (1 + variance) / (2 * (1 - saturation)));
    EXPECT_NEAR(traffic.DelayHours() * kHour / traffic.ExitTimes("NX").size(), delay, 0.15 * delay);
  }
}

TEST(Gaps, ThatNeverComeLetOneThroughAMinute) {
  Traffic traffic(Crossroads().Road("WX", 60, 5400).Road("XE", 60, 5400).Build());
  traffic.Flow("WXE", 3600, 0, 2 * kHour);
  EXPECT_NEAR(MinorCapacity(traffic), 60, 1);
}

// One more foe after an hour costs each who is still there 6.5 s, less half of the follow-up time.
TEST(Gaps, MakeFoesPayForTheQueueThatWaitsForThem) {
  Traffic traffic(Crossroads().Build());
  traffic.Flow("WXE", 360, 0, 3 * kHour);
  traffic.Flow("NXS", 1500, 0, 40 * kMinute);
  traffic.Run();
  const Costs costs{.delays = &traffic.result.delays,
                    .marginal_delays = &traffic.result.marginal_delays};
  const std::vector<LinkId> links = LinksAlong(traffic.network, "WXE");
  const auto marginal_delay = [&](Seconds depart) {
    const Route route = PathSearch(traffic.router).Price({.time = depart}, links, costs).value();
    return route.cost - route.travel_time;
  };
  const double left = 1000 - traffic.PassedPerHour("NX", kMinute, 61 * kMinute);
  EXPECT_NEAR(marginal_delay(kHour), 4.5 * left, 0.05 * 4.5 * left);
  EXPECT_EQ(marginal_delay(2 * kHour), 0);
}

// Ten vehicles that leave at one a minute take ten minutes.
TEST(Gaps, ThatNeverComeShowInCurrentTimes) {
  Traffic traffic(Crossroads().Road("WX", 60, 5400).Road("XE", 60, 5400).Build());
  traffic.Flow("WXE", 3600, 0, kHour);
  for (int i = 0; i < 14; ++i) traffic.Send("NXS", 20.5 * kMinute);
  const LinkId street = traffic.network.FindLink("NX");
  EXPECT_NEAR(traffic.Run(26.5 * kMinute).state.value().current.link[street], 10 * kMinute, 1);
}

}  // namespace
}  // namespace rollway::testing
