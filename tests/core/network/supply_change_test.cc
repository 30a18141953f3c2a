#include "core/network/supply_change.h"

#include <gtest/gtest.h>

#include <array>

#include "core/network/signal.h"
#include "tests/support/ascii_map.h"

namespace rollway::testing {
namespace {

TEST(SupplyChange, BlockedLanesFollowTheHighwayCapacityManualOnFreeways) {
  // From 2 lanes to 8, with 1, 2 and 3 of them blocked.
  constexpr std::array<std::array<double, 3>, 7> kManual{{{0.35, 0, 0},
                                                          {0.49, 0.17, 0},
                                                          {0.58, 0.25, 0.13},
                                                          {0.65, 0.40, 0.20},
                                                          {0.71, 0.50, 0.26},
                                                          {0.75, 0.57, 0.36},
                                                          {0.78, 0.63, 0.41}}};
  for (int lanes = 2; lanes <= 8; ++lanes) {
    for (int blocked = 1; blocked <= 3; ++blocked) {
      EXPECT_DOUBLE_EQ(
          RemainingCapacity({.lanes_blocked = blocked}, {.lanes = lanes, .freeway = true}),
          kManual.at(lanes - 2).at(blocked - 1));
    }
  }
  EXPECT_DOUBLE_EQ(RemainingCapacity({.lanes_blocked = 1}, {.lanes = 4}), 0.75);
}

TEST(SupplyChange, TheTightestOfThoseThatOverlapWins) {
  const Network network = AsciiMap("A-->B").Build();
  const LinkId link = network.FindLink("AB");
  const std::vector<SupplyChange> incidents{
      {.links = {link}, .start = 0, .remaining_capacity = 0.8},
      {.links = {link}, .start = 100, .end = 400, .remaining_capacity = 0.5},
      {.links = {link}, .start = 200, .end = 300, .remaining_capacity = 0}};
  const SupplyOverlay overlay(network, incidents);
  EXPECT_EQ(overlay.At(link, -1).capacity, 1);
  EXPECT_EQ(overlay.At(link, 99).capacity, 0.8);
  EXPECT_EQ(overlay.At(link, 100).capacity, 0.5);
  EXPECT_TRUE(overlay.Closed(link, 200));
  EXPECT_EQ(overlay.Reopens(link, 250), 300);
  EXPECT_FALSE(overlay.Closed(link, 300));
  EXPECT_EQ(overlay.At(link, 365 * kDay).capacity, 0.8);
}

TEST(SupplyChange, ATurnIsClosedByItsOwnClosuresAndByThoseOfTheLinkThatItEnters) {
  const Network network = AsciiMap("A-->B-->C").Build();
  const TurnEnds turn{network.FindLink("AB"), network.FindLink("BC")};
  const std::vector<SupplyChange> changes{
      {.id = "later", .closed_turns = {turn}, .start = 300, .end = 400},
      {.links = {turn.to}, .start = 200, .end = 300, .remaining_capacity = 0},
      {.closed_turns = {turn}, .start = 100, .end = 200}};
  EXPECT_TRUE(CheckIncident(changes[0]).ok());
  const SupplyOverlay overlay(network, changes);
  for (const SupplyOverlay& each : {overlay, SupplyOverlay(network, overlay.AsChanges(network))}) {
    EXPECT_FALSE(each.Closed(turn, 99));
    EXPECT_TRUE(each.Closed(turn, 100));
    EXPECT_FALSE(each.Closed(turn.to, 100));
    EXPECT_FALSE(each.Closed(TurnEnds{.to = turn.to}, 100));
    EXPECT_EQ(each.NextChange(0), 100);
    EXPECT_EQ(each.Reopens(turn, 150), 400);
    EXPECT_FALSE(each.ClosedDuring(turn, 400, kNever));
  }
}

TEST(SupplyChange, WeeklyHoursFollowLocalClocksPastMidnight) {
  // Midnight that begins Sunday 8 March 2026, on which New York's clocks skip from 02:00 to 03:00.
  Calendar calendar{.start = absl::FromUnixSeconds(1'772'946'000)};
  ASSERT_TRUE(absl::LoadTimeZone("America/New_York", &calendar.zone));
  const SupplyChange saturday_nights{
      .id = "ban", .hours = WeeklyHours{.days = 1 << 6, .from = 22 * 60, .to = 6 * 60}};
  const std::vector<SupplyChange> found = Occurrences({&saturday_nights, 1}, calendar, 0, 8 * kDay);
  ASSERT_EQ(found.size(), 2);
  EXPECT_EQ(found[0].id, "ban/2026-03-07");
  EXPECT_EQ(found[0].start, -2 * kHour);
  EXPECT_EQ(found[0].end, 5 * kHour);
  EXPECT_EQ(found[1].start, (7 * kDay) - (3 * kHour));
  EXPECT_EQ(found[1].end, (7 * kDay) + (5 * kHour));
}

TEST(SupplyChange, ALowerSpeedHoldsOnlyWhileItLasts) {
  const Network network = AsciiMap("A-->B").Build();
  const LinkId link = network.FindLink("AB");
  const std::vector<SupplyChange> slow{{.links = {link}, .end = 60, .speed = 1000.0 / 120}};
  // Half the kilometre in the first minute, and the other half at full speed.
  EXPECT_NEAR(SupplyOverlay(network, slow).ReachesEnd(link, 0, 60), 90, 1e-6);
}

TEST(Signal, AGreenMayRunOverTheEndOfTheCycle) {
  const Signal signal = Signal{.cycle = 60, .offset = 5, .greens = {{50, 20}}}.Normalised();
  EXPECT_DOUBLE_EQ(signal.NextGreen(10), 10);
  EXPECT_DOUBLE_EQ(signal.NextGreen(15), 55);
  EXPECT_DOUBLE_EQ(signal.NextGreen(-30), -5);
  EXPECT_DOUBLE_EQ(signal.AfterGreen(60, 20), 120);
  EXPECT_DOUBLE_EQ(signal.GreenShare(), 1.0 / 3);
}

}  // namespace
}  // namespace rollway::testing
