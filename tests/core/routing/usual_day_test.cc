#include "core/routing/usual_day.h"

#include <gtest/gtest.h>

#include "core/routing/prediction.h"
#include "tests/support/ascii_map.h"

namespace rollway {
namespace {

TEST(UsualDay, StartsAtTheSameLocalTimeWhenTheClocksChange) {
  Calendar calendar{.start = absl::FromUnixSeconds(1'772'550'000)};  // 3 March 2026, 07:00.
  ASSERT_TRUE(absl::LoadTimeZone("America/Los_Angeles", &calendar.zone));
  const UsualDay day(testing::AsciiMap("A-->B").Build(), DayStarts(calendar));
  for (Seconds time = -2 * kDay; time < 400 * kDay; time += 30 * kMinute) {
    ASSERT_EQ(day.DayStart(time), calendar.DayStart(calendar.DayOf(time))) << time;
  }
}

TEST(UsualDay, AQueueAtTheEndOfTheDayDrainsInTheNext) {
  const Network network = testing::AsciiMap("A-->B").Build();
  const QueueId queue = network.MainGroup(LinkId(0));
  TimeProfile simulated(kDay - kHour, 240, network.timed_queue_count());
  for (size_t knot = 1; knot < simulated.knots(); ++knot) simulated.Value(queue, knot) = 1800;
  UsualDay day(network, {0});
  day.SetDelays(simulated);
  EXPECT_EQ(day.Delay(queue, 12 * kHour), 0);
  EXPECT_NEAR(day.Delay(queue, kDay - 600), 1800, 1e-3);
  EXPECT_NEAR(day.Delay(queue, kDay + 600), 1200, UsualDay::kDelaySpacing);
  EXPECT_EQ(day.Delay(queue, kDay + kHour), 0);
}

// Half of 1,200 veh/h pass for half an hour, so 150 of the 900 an hour are left. They then
// discharge at 1,080 veh/h, which takes 500 s and gains 100 s in each ten minutes.
TEST(UsualDay, AQueueBehindAnIncidentDischargesAsItsBottleneckDoes) {
  testing::AsciiMap map("A-->B");
  const LinkId link(0);
  map.spec().bottlenecks.all = {{link, PerHour(1200), 0.1}};
  const Network network = map.Build();
  UsualDay day(network, {0});
  day.flows[link].assign(288, PerHour(900));
  const std::vector<SupplyChange> cut = {
      {.links = {link}, .start = 660, .end = 2460, .remaining_capacity = 0.5}};
  const SupplyOverlay overlay(network, cut);
  const Prediction prediction(network, nullptr, 0, &day, overlay);
  EXPECT_NEAR(prediction.Delay(network.MainGroup(link), 1500), 450, 0.1);
  EXPECT_NEAR(prediction.Delay(network.MainGroup(link), 3000), 400, 0.1);
}

}  // namespace
}  // namespace rollway
