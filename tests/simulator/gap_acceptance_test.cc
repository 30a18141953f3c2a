// Turns that have to find a gap in other traffic.
#include <gtest/gtest.h>

#include <cmath>

#include "core/base/random.h"
#include "tests/support/ascii_map.h"
#include "tests/support/traffic.h"

namespace rollway::testing {
namespace {

// The street from N gives way to the road from W, which is so wide that it never queues.
AsciiMap Crossroads() {
  AsciiMap map(R"(
          N
          v
      W-->X-->E
          v
          S )");
  map.Road("WX", 60, 36000).Road("XE", 60, 36000);
  const Movement major = map.movement("WXE");
  map.movement("NXS").foes = {{major.from, major.to}};
  return map;
}

// What crosses in an hour from a standing queue, with a foe every so many seconds.
double Crossing(const AsciiMap& map, Seconds foe_headway) {
  Traffic traffic(map.Build());
  traffic.Flow("WXE", kHour / foe_headway, 0, 2 * kHour);
  traffic.Flow("NXS", 4000, 0, 2 * kHour);
  traffic.Run(2 * kHour);
  return traffic.PassedPerHour("NX", 30 * kMinute, 90 * kMinute);
}

// The first takes 6.5 s of a gap and each follower 3 s, so 20 s let five through.
TEST(Gaps, LetThroughAsManyAsFit) { EXPECT_NEAR(Crossing(Crossroads(), 20), 5 * 180, 1); }

TEST(Gaps, ThatAreAllTooShortLetOneThroughAMinute) {
  EXPECT_NEAR(Crossing(Crossroads(), 6), 60, 1);
}

// 4.1 s and then 2 s each.
TEST(Gaps, AreTakenMoreReadilyOnGreen) {
  AsciiMap map = Crossroads();
  map.movement("NXS").signal = Signal{.cycle = 60, .greens = {{0, 60}}};
  EXPECT_NEAR(Crossing(map, 10), 3 * 360, 1);
}

// Four lanes need half the gap, and follow at 0.75 s.
TEST(Gaps, AreShorterForAWideRoad) {
  EXPECT_NEAR(Crossing(Crossroads().Road("NX", 60, 7200).Road("XS", 60, 7200), 6), 4 * 600, 1);
}

TEST(Gaps, InRandomTrafficGiveHardersCapacity) {
  constexpr double kFoes = 600 / kHour;
  constexpr Seconds kEnd = 40 * kHour;
  Traffic traffic(Crossroads().Build());
  Seconds time = 0;
  for (int i = 0; time < kEnd; ++i) {
    traffic.Send("WXE", time -= std::log(1 - Uniform(1, Purpose("foe"), i)) / kFoes);
  }
  traffic.Flow("NXS", 600, 0, kEnd);
  traffic.Run(kEnd);
  const double capacity = 600 * std::exp(-kFoes * 6.5) / (1 - std::exp(-kFoes * 3));
  EXPECT_NEAR(traffic.PassedPerHour("NX", kHour, kEnd), capacity, 0.02 * capacity);
  EXPECT_NEAR(traffic.PassedPerHour("WX", kHour, kEnd), 600, 0.02 * 600);
}

// The street's 1,000 vehicles arrive in 40 minutes, and its queue lasts for 83. One more foe
// after an hour costs each that is still there 6.5 s, less half of the 3 s between followers.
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
  // Gaps of 10 s let through two each, or 720 an hour.
  EXPECT_NEAR(marginal_delay(kHour), 5 * (1000 - 720), 0.05 * 5 * (1000 - 720));
  EXPECT_EQ(marginal_delay(2 * kHour), 0);
}

// Ten vehicles that leave at one a minute take ten minutes.
TEST(Gaps, ThatNeverComeShowInCurrentTimes) {
  Traffic traffic(Crossroads().Build());
  traffic.Flow("WXE", 1200, 0, kHour);
  for (int i = 0; i < 14; ++i) traffic.Send("NXS", 30);
  const LinkId street = traffic.network.FindLink("NX");
  EXPECT_NEAR(traffic.Run(6.5 * kMinute).state.value().current.link[street], 10 * kMinute, 1);
}

}  // namespace
}  // namespace rollway::testing
