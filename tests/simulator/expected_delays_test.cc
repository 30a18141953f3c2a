// The delays that plans use among signals.
#include <gtest/gtest.h>

#include "tests/support/ascii_map.h"
#include "tests/support/traffic.h"

namespace rollway::testing {
namespace {

// Both signals have green for half of their cycle, and BC takes 25 s.
Network Arterial(Seconds cycle, Seconds offset) {
  AsciiMap map("A-->B-->C-->D");
  map.Road("BC", 25, 1800);
  map.movement("ABC").signal = {.cycle = cycle, .greens = {{0, cycle / 2}}};
  map.movement("BCD").signal = {.cycle = cycle, .offset = offset, .greens = {{0, cycle / 2}}};
  return map.Build();
}

Seconds DelayOn(const Traffic& traffic, const std::string& link, Seconds time) {
  return traffic.result.delays.At(traffic.network.MainGroup(traffic.network.FindLink(link)), time);
}

// That is cycle (1 - green)^2 / (2 (1 - flow / saturation flow)).
TEST(ExpectedDelays, AreWebstersUniformDelayAtEveryMomentOfTheCycle) {
  for (const Seconds cycle : {60, 90, 120}) {
    Traffic traffic(Arterial(cycle, 0));
    traffic.Flow("ABC", 710, 0, kHour);
    traffic.Run();
    const Seconds webster = cycle * 0.25 / (2 * (1 - (710.0 / 1800)));
    for (int second = 600; second < 3000; second += 7) {
      ASSERT_NEAR(DelayOn(traffic, "AB", second), webster, 0.12 * webster) << cycle;
    }
  }
}

// A platoon that reaches the second signal as it turns red waits for all of that red.
TEST(ExpectedDelays, KeepAGreenWave) {
  const auto delay = [](Seconds offset) {
    Traffic traffic(Arterial(60, offset));
    traffic.Flow("ABCD", 880, 0, kHour);
    traffic.Run();
    return DelayOn(traffic, "BC", kHour / 2);
  };
  EXPECT_LT(delay(25), 1);
  EXPECT_NEAR(delay(55), 30, 1.5);
}

// A vehicle in five minutes, each at the start of red, is too little to tell from bad luck minute
// by minute. The delay stays level, between the mean wait of 7.5 s and their 30 s.
TEST(ExpectedDelays, DoNotFollowTheLuckOfSingleVehicles) {
  Traffic traffic(Arterial(60, 0));
  for (int minute = 0; minute < 90; minute += 5) traffic.Send("ABC", (minute * kMinute) + 30);
  traffic.Run();
  const Seconds level = DelayOn(traffic, "AB", 45 * kMinute);
  EXPECT_GT(level, 15);
  EXPECT_LT(level, 30);
  for (int second = 2400; second < 3000; second += 15) {
    ASSERT_NEAR(DelayOn(traffic, "AB", second), level, 1) << second;
  }
}

// Half of the arrivals meet red, and wait for half of it.
TEST(ExpectedDelays, AnEmptySignalCostsItsMeanWaitWithOrWithoutASimulation) {
  Traffic traffic(Arterial(60, 0));
  traffic.Send("AB", 0);
  traffic.Run();
  EXPECT_NEAR(DelayOn(traffic, "BC", 30), 7.5, 1e-3);
  const TimeProfile none;
  const std::vector<LinkId> links = LinksAlong(traffic.network, "BCD");
  PathSearch search(traffic.router);
  for (const TimeProfile* delays : {&std::as_const(traffic.result.delays), &none}) {
    for (const Seconds time : {0, 10, 40}) {
      const auto route = search.Price({.time = time}, links, {.delays = delays});
      EXPECT_NEAR(route.value_or(Route{}).travel_time, 25 + 7.5 + 60, 1e-3);
    }
  }
}

// Each way passes 900 veh/h through its signal, and the two are alike but for their offsets.
TEST(ExpectedDelays, LetDriversReachEquilibriumBetweenTwoSignals) {
  AsciiMap map(R"(
      O-->A
      v   v
      B-->Z )");
  map.movement("OAZ").signal = {.cycle = 90, .greens = {{0, 45}}};
  map.movement("OBZ").signal = {.cycle = 90, .offset = 20, .greens = {{0, 45}}};
  Traffic traffic(map.Build());
  traffic.Flow("OAZ", 1400, 0, kHour, UserClass::kUe);
  const Solution solution = traffic.Solve();
  EXPECT_TRUE(solution.converged);
  const LinkId oa = traffic.network.FindLink("OA");
  const auto by_a = std::ranges::count_if(
      solution.vehicles, [&](const Vehicle& vehicle) { return vehicle.path.front() == oa; });
  EXPECT_NEAR(by_a, 700, 105);
}

// The two ways are alike but for the offset of their second signal. At 25 s it passes the platoon
// from the first, and at 55 s it holds that for a whole red.
TEST(ExpectedDelays, SendDriversAlongTheCoordinatedArterial) {
  for (const bool upper_coordinated : {true, false}) {
    AsciiMap map(R"(
        O-->A-->B
        v       v
        C-->D-->Z )");
    map.Road("OA", 60, 1800).Road("AB", 25, 1800).Road("BZ", 60, 1800);
    map.Road("OC", 60, 1800).Road("CD", 25, 1800).Road("DZ", 60, 1800);
    const auto green_from = [](Seconds offset) {
      return Signal{.cycle = 60, .offset = offset, .greens = {{0, 30}}};
    };
    map.movement("OAB").signal = green_from(0);
    map.movement("OCD").signal = green_from(0);
    map.movement("ABZ").signal = green_from(upper_coordinated ? 25 : 55);
    map.movement("CDZ").signal = green_from(upper_coordinated ? 55 : 25);
    Traffic traffic(map.Build());
    traffic.Flow("OABZ", 300, 0, kHour, UserClass::kUe);
    traffic.Flow("OCDZ", 300, 0, kHour, UserClass::kUe);
    const Solution solution = traffic.Solve({.gap = 0.002});
    const LinkId coordinated = traffic.network.FindLink(upper_coordinated ? "OA" : "OC");
    const auto on_it = [&](const Vehicle& vehicle) { return vehicle.path.front() == coordinated; };
    EXPECT_GT(std::ranges::count_if(solution.vehicles, on_it), 540);
  }
}

// The first signal passes 900 of 1,000 veh/h. One more vehicle at the half hour delays the 500 that
// follow by 4 s each, although they all meet another red afterwards.
TEST(MarginalDelays, CountAQueueAtASignalThatIsNotTheLastOnTheWay) {
  AsciiMap map("A-->B-->C-->D");
  map.Road("AB", 600, 1800).Road("BC", 60, 3600).Road("CD", 60, 3600);
  map.movement("ABC").signal = {.cycle = 60, .greens = {{0, 30}}};
  map.movement("BCD").signal = {.cycle = 60, .offset = 35, .greens = {{0, 25}}};
  Traffic traffic(map.Build());
  traffic.Flow("ABCD", 1000, 0, kHour);
  traffic.Run();
  const QueueId first = traffic.network.MainGroup(traffic.network.FindLink("AB"));
  EXPECT_GT(DelayOn(traffic, "BC", kHour), 15);
  EXPECT_NEAR(traffic.result.marginal_delays.At(first, kHour / 2), 500 * 4, 200);
}

}  // namespace
}  // namespace rollway::testing
