#include "core/horizon/spillback_limit.h"

#include <gtest/gtest.h>

#include <vector>

#include "tests/support/ascii_map.h"

namespace rollway::testing {
namespace {

// BC passes a quarter of the usual flow for an hour.
TEST(SpillbackLimit, AFullLinkEmptiesAtWhatTheIncidentPassesAndThenAtItsUsualFlow) {
  const Network network = AsciiMap("A-->B-->C").Build();
  const LinkId ab = network.FindLink("AB");
  const LinkId bc = network.FindLink("BC");
  const VehiclesPerSecond flow = network.links()[bc].capacity / 2;
  const std::vector<SupplyChange> cut = {
      {.links = {bc}, .end = kHour, .remaining_capacity = 0.125}};
  const auto usual = [&](LinkId /*link*/, Seconds /*time*/) { return flow; };
  const SpillbackLimit limit(network, {network, cut}, usual, 0);
  const Seconds emptying = network.queues()[network.MainGroup(ab)].storage / flow;
  EXPECT_NEAR(limit.Longest(ab, flow, 0), 4 * emptying, 0.01);
  EXPECT_NEAR(limit.Longest(ab, flow, kHour - 100), 100 + (emptying - 25), 0.01);
  EXPECT_NEAR(limit.Longest(ab, flow, kHour), emptying, 0.01);
  EXPECT_TRUE(limit.Limits(ab));
  EXPECT_FALSE(limit.Limits(bc));
  EXPECT_FALSE(SpillbackLimit(network, {}, usual, 0).Limits(ab));
}

}  // namespace
}  // namespace rollway::testing
