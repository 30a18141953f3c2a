#include "core/routing/usual_day.h"

#include <gtest/gtest.h>

#include "core/routing/prediction.h"
#include "tests/support/ascii_map.h"

namespace rollway {
namespace {

TEST(UsualDay, StartsAtTheSameLocalTimeWhenTheClocksChange) {
  Calendar calendar{.start = absl::FromUnixSeconds(1'772'550'000)};  // 3 March 2026, 07:00.
  ASSERT_TRUE(absl::LoadTimeZone("America/Los_Angeles", &calendar.zone));
  const UsualDay day{DayStarts(calendar)};
  for (Seconds time = -2 * kDay; time < 400 * kDay; time += 30 * kMinute) {
    ASSERT_EQ(day.DayStart(time), calendar.DayStart(calendar.DayOf(time))) << time;
  }
}

TEST(UsualDay, AQueueAtTheEndOfTheDayDrainsInTheNext) {
  const Network network = testing::AsciiMap("A-->B").Build();
  const QueueId queue = network.MainGroup(LinkId(0));
  TimeProfile simulated(kDay - kHour, 240, network.timed_queue_count());
  for (size_t knot = 1; knot < simulated.knots(); ++knot) simulated.Value(queue, knot) = 1800;
  const auto traffic = std::make_shared<UsualTraffic>(network);
  traffic->SetDelays(simulated, 0);
  const UsualDay day{{0}, {traffic}};
  EXPECT_EQ(day.Delay(queue, 12 * kHour), 0);
  EXPECT_NEAR(day.Delay(queue, kDay - 600), 1800, 1e-3);
  EXPECT_NEAR(day.Delay(queue, kDay + 600), 1200, UsualTraffic::kDelaySpacing);
  EXPECT_EQ(day.Delay(queue, kDay + kHour), 0);
}

// Half of 1,200 veh/h pass for half an hour, so 150 of the 900 an hour are left. They then
// discharge at 1,080 veh/h, which takes 500 s and gains 100 s in each ten minutes.
TEST(UsualDay, AQueueBehindAnIncidentDischargesAsItsBottleneckDoes) {
  testing::AsciiMap map("A-->B");
  const LinkId link(0);
  map.spec().bottlenecks.all = {{link, PerHour(1200), 0.1}};
  const Network network = map.Build();
  const auto traffic = std::make_shared<UsualTraffic>(network);
  traffic->flows[link].assign(288, PerHour(900));
  const UsualDay day{{0}, {traffic}};
  const std::vector<SupplyChange> cut = {
      {.links = {link}, .start = 660, .end = 2460, .remaining_capacity = 0.5}};
  const SupplyOverlay overlay(network, cut);
  const Prediction prediction(network, nullptr, 0, &day, overlay);
  EXPECT_NEAR(prediction.Delay(network.MainGroup(link), 1500), 450, 0.1);
  EXPECT_NEAR(prediction.Delay(network.MainGroup(link), 3000), 400, 0.1);
}

TEST(UsualDay, FollowsTheTypeOfEachDateAndItsClocks) {
  const Network network = testing::AsciiMap("A-->B").Build();
  Calendar calendar{.start = absl::FromUnixSeconds(1'772'550'000)};
  ASSERT_TRUE(absl::LoadTimeZone("America/Los_Angeles", &calendar.zone));
  const DayTypes types{.holidays = {absl::CivilDay(2026, 5, 25)}};
  std::vector<std::shared_ptr<const UsualTraffic>> traffic;
  for (const DayType type : types.types) {
    UsualTraffic day(network);
    day.flows[LinkId(0)].resize(8 * 12);  // Nothing until 08:00, and then for five minutes.
    day.flows[LinkId(0)].push_back(1 + static_cast<float>(type));
    traffic.push_back(std::make_shared<UsualTraffic>(day));
  }
  const UsualDay usual = UsualDayByType(calendar, types, traffic);
  for (absl::CivilDay date(2026, 2, 20); date.year() < 2028; ++date) {
    const Seconds eight =
        calendar.ToSeconds(absl::FromCivil(absl::CivilHour(date) + 8, calendar.zone));
    ASSERT_EQ(usual.Flow(LinkId(0), eight), 1 + static_cast<int>(types.Of(date))) << date;
  }
}

}  // namespace
}  // namespace rollway
