#include "server/rpc/throttle.h"

#include <gtest/gtest.h>

#include <vector>

#include "core/base/client_credentials.h"
#include "server/daemon/solver_watchdog.h"

namespace rollway {
namespace {

class ThrottleTest : public ::testing::Test {
 protected:
  int Passes(const std::string& caller, size_t items) {
    int passes = 0;
    while (throttle_.AcquireMemory(caller, items, 0).ok()) ++passes;
    return passes;
  }

  Seconds now_ = 0;
  Throttle throttle_{{.calls = 4, .streams = 1, .rate = 100}, [this] { return now_; }};
};

TEST_F(ThrottleTest, ACallerGetsItsBurstAndThenItsRate) {
  EXPECT_EQ(Passes("north", 50), 10);
  now_ += 2;
  EXPECT_EQ(Passes("north", 50), 4);
  now_ += 1'000;
  EXPECT_EQ(Passes("north", 50), 10);
  EXPECT_EQ(Passes("south", 0), 25);
}

TEST_F(ThrottleTest, ABatchAboveTheBurstPassesAndIsPaidOff) {
  EXPECT_EQ(Passes("north", 2'000), 1);
  now_ += 14;
  EXPECT_EQ(Passes("north", 2'000), 0);
  now_ += 2;
  EXPECT_EQ(Passes("north", 2'000), 1);
}

TEST_F(ThrottleTest, VehiclesRunOutWhileOtherCallsPass) {
  Throttle throttle({.vehicles = 3'600}, [this] { return now_; });
  const auto batches = [&](const std::string& caller) {
    int passes = 0;
    while (throttle.AcquireMemory(caller, 100, 0, 100).ok()) ++passes;
    return passes;
  };
  EXPECT_EQ(batches("north"), 36);
  EXPECT_TRUE(throttle.AcquireMemory("north", 100, 0).ok());
  EXPECT_EQ(batches("south"), 36);
  now_ += 500;
  EXPECT_EQ(batches("north"), 5);
}

TEST_F(ThrottleTest, OneTokenCannotTakeEverySlot) {
  std::vector held = {throttle_.AcquireSlot("north", false).value(),
                      throttle_.AcquireSlot("north", false).value()};
  EXPECT_FALSE(throttle_.AcquireSlot("north", false).ok());
  held.push_back(throttle_.AcquireSlot("south", false).value());
  held.push_back(throttle_.AcquireSlot("east", false).value());
  EXPECT_TRUE(absl::IsResourceExhausted(throttle_.AcquireSlot("west", false).status()));
  EXPECT_TRUE(throttle_.AcquireSlot("west", /*stream=*/true).ok());
  held.erase(held.begin());
  EXPECT_TRUE(throttle_.AcquireSlot("north", false).ok());
}

TEST_F(ThrottleTest, LargeRequestsWaitForEachOtherButSmallOnesPass) {
  constexpr size_t kLarge = Throttle::kMaxMemoryBytes / 3 * 2;
  Throttle::Lease first = throttle_.AcquireMemory("north", 1, kLarge).value();
  EXPECT_FALSE(throttle_.AcquireMemory("south", 1, kLarge).ok());
  EXPECT_TRUE(throttle_.AcquireMemory("south", 1, 1'000).ok());
  first.reset();
  EXPECT_TRUE(throttle_.AcquireMemory("south", 1, kLarge).ok());
}

TEST(SolverWatchdog, StopsOnlyWhenOneSolveOutlastsAStage) {
  SolverWatchdog watchdog(kHour);
  EXPECT_TRUE(watchdog.Alive(false, 1, 0));
  EXPECT_TRUE(watchdog.Alive(false, 1, 5 * kHour));
  EXPECT_TRUE(watchdog.Alive(true, 1, 5.9 * kHour));
  EXPECT_TRUE(watchdog.Alive(true, 2, 6.5 * kHour));
  EXPECT_FALSE(watchdog.Alive(true, 2, 7.6 * kHour));
}

TEST(ClientAccess, KeepsATokenFromTheNetworkUnlessItIsEncrypted) {
  for (const char* near : {"127.0.0.1:1", "127.9.9.9:1", "[::1]:1", "LocalHost:1"}) {
    EXPECT_EQ(ClientAccess{.token = "t"}.Load(near).value().authorization, "Bearer t");
  }
  for (const char* far : {"192.0.2.1:1", "127.example:1", "[::]:1", "0.0.0.0:1"}) {
    EXPECT_FALSE(ClientAccess{.token = "t"}.Load(far).ok()) << far;
    EXPECT_TRUE((ClientAccess{.token = "t", .tls = true}.Load(far).ok()));
    EXPECT_TRUE((ClientAccess{.token = "t", .insecure = true}.Load(far).ok()));
  }
  EXPECT_FALSE(ClientAccess{.token = "two\nlines"}.Load("127.0.0.1:1").ok());
}

}  // namespace
}  // namespace rollway
