#include "core/routing/usual_day.h"

#include <gtest/gtest.h>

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

}  // namespace
}  // namespace rollway
