// Plans that change, and actuated control, at one crossroads. Expected times follow from the rules
// of a NEMA controller.
#include <gtest/gtest.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <string>
#include <utility>
#include <vector>

#include "tests/support/ascii_map.h"
#include "tests/support/traffic.h"

namespace rollway::testing {
namespace {

// The signal groups, and their turns.
constexpr uint32_t kEastbound = 0;
constexpr uint32_t kNorthbound = 1;
constexpr uint32_t kWestbound = 2;
constexpr uint32_t kSouthbound = 3;
constexpr std::array kTurnOfGroup = {"WXE", "SXN", "EXW", "NXS"};

constexpr Seconds kApproach = 60;
constexpr Seconds kClearance = 5;
constexpr Seconds kMaxHeadway = 4;
// The first vehicle of a queue passes half of a 2 s headway into the effective green.
constexpr Seconds kFirstPasses = 1;

// In NEMA's ring and barrier of its number.
SignalPhase PhaseFor(uint32_t group, int number, Seconds min_green, Seconds max_green,
                     bool recall) {
  return {.number = std::to_string(number),
          .ring = (number - 1) / 4,
          .barrier = (number - 1) % 4 / 2,
          .position = number,
          .min_green = min_green,
          .max_green = max_green,
          .clearance = kClearance,
          .served = {{group}},
          .max_headway = kMaxHeadway,
          .recall = recall};
}

SignalPlan PlanWith(std::string id, std::vector<SignalPhase> phases) {
  SignalPlan plan{.id = std::move(id), .phases = std::move(phases)};
  plan.signals.resize(kTurnOfGroup.size());
  plan.LayOut();
  plan.TimeGroups();
  return plan;
}

SignalPlan FixedPlan(std::string id, Seconds eastbound, Seconds northbound) {
  return PlanWith(std::move(id), {PhaseFor(kEastbound, 2, eastbound, eastbound, true),
                                  PhaseFor(kNorthbound, 4, northbound, northbound, true)});
}

SignalPlan SemiActuated() {
  return PlanWith("free",
                  {PhaseFor(kEastbound, 2, 10, 40, true), PhaseFor(kNorthbound, 4, 6, 30, false)});
}

Network Crossroads(std::vector<SignalPlan> plans,
                   std::vector<SignalController::Switch> switches = {}) {
  AsciiMap map(R"(
          N
          |
      W---X---E
          |
          S )");
  const SignalController controller{
      .id = "x", .plans = std::move(plans), .switches = std::move(switches), .default_plan = 0};
  for (uint32_t group = 0; group < kTurnOfGroup.size(); ++group) {
    const std::optional<Signal> timing = controller.FirstTiming(group, {});
    if (!timing) continue;
    map.movement(kTurnOfGroup[group]).signal = timing;
    map.movement(kTurnOfGroup[group]).signal_group = {ControllerId(0), group};
  }
  map.spec().controllers.Add(controller);
  return map.Build();
}

// So many vehicles, of which the first reaches the stop line at `time`, and the rest close behind.
void Platoon(Traffic& traffic, uint32_t group, Seconds time, int vehicles = 1) {
  for (int i = 0; i < vehicles; ++i) traffic.Send(kTurnOfGroup[group], time - kApproach);
}

TEST(SignalPlans, EachPassesItsOwnGreenShareInItsOwnTime) {
  Traffic traffic(Crossroads({FixedPlan("am", 40, 10), FixedPlan("pm", 10, 40)}, {{1800, 1}}));
  traffic.Flow("WXE", 1800, 0, 3600);
  traffic.Run(3600);
  EXPECT_NEAR(traffic.PassedPerHour("WX", 600, 1800), 1800.0 * 40 / 60, 4);
  EXPECT_NEAR(traffic.PassedPerHour("WX", 1860, 3600), 1800.0 * 10 / 60, 4);
}

TEST(SignalPlans, AChangeOfSupplySetsAPlanOrGreensForAWhile) {
  Traffic traffic(Crossroads({FixedPlan("am", 40, 10), FixedPlan("pm", 10, 40)}));
  traffic.incidents = {
      {.start = 600, .end = 1200, .signal = SignalSetting{.controller = "x", .plan = "pm"}},
      {.start = 1200,
       .end = 2400,
       .signal = SignalSetting{.controller = "x", .plan = "am", .phases = {{"2", 20}}}}};
  traffic.Flow("WXE", 1800, 0, 3600);
  traffic.Run(3600);
  EXPECT_NEAR(traffic.PassedPerHour("WX", 660, 1200), 1800.0 * 10 / 60, 7);
  EXPECT_NEAR(traffic.PassedPerHour("WX", 1240, 2400), 1800.0 * 20 / 40, 4);
  EXPECT_NEAR(traffic.PassedPerHour("WX", 2460, 3600), 1800.0 * 40 / 60, 4);
}

TEST(SignalPlans, ATurnWithNoGreenWaitsForTheNextPlan) {
  Traffic traffic(Crossroads(
      {PlanWith("main only", {PhaseFor(kEastbound, 2, 55, 55, true)}), FixedPlan("both", 40, 10)},
      {{3000, 1}}));
  Platoon(traffic, kNorthbound, 100);
  traffic.Run();
  EXPECT_NEAR(traffic.ExitTimes("SX").at(0), 3000 + 40 + kClearance + kStartUpLoss, kFirstPasses);
}

TEST(SignalPlans, AnEmptySignalCostsTheMeanWaitOfThePlanInForce) {
  Traffic traffic(Crossroads({FixedPlan("am", 40, 10), FixedPlan("pm", 10, 40)}, {{1800, 1}}));
  Platoon(traffic, kNorthbound, 3500);
  const TimeProfile& delays = traffic.Run().delays;
  const Network& network = traffic.network;
  const QueueId queue =
      network.turns()[network.FindTurn(network.FindLink("WX"), network.FindLink("XE"))].queue;
  // The square of the red, over two cycles.
  EXPECT_NEAR(delays.At(queue, 900), 20.0 * 20 / 120, 0.5);
  EXPECT_NEAR(delays.At(queue, 2700), 50.0 * 50 / 120, 1.5);
}

TEST(ActuatedControl, RestsInGreenUntilAnotherPhaseIsCalled) {
  Traffic traffic(Crossroads({SemiActuated()}));
  traffic.Flow("WXE", 300, 0, 1800);
  traffic.Run();
  EXPECT_NEAR(traffic.DelayHours() * kHour, 0, 0.01);
}

TEST(ActuatedControl, ServesACallAfterOneClearance) {
  for (const Seconds arrives : {200.0, 203.7, 209.9}) {
    Traffic traffic(Crossroads({SemiActuated()}));
    Platoon(traffic, kNorthbound, arrives);
    traffic.Run();
    EXPECT_NEAR(traffic.ExitTimes("SX").at(0), arrives + kClearance + kFirstPasses, 0.01);
  }
}

TEST(ActuatedControl, HoldsTheLeastGreenAndThenEndsAtTheFirstGap) {
  for (const int vehicles : {1, 5, 12}) {
    Traffic traffic(Crossroads({SemiActuated()}));
    Platoon(traffic, kNorthbound, 200, vehicles);
    Platoon(traffic, kEastbound, 207);
    traffic.Run();
    const Seconds last = 200 + kClearance + kFirstPasses + (2 * (vehicles - 1));
    EXPECT_NEAR(traffic.ExitTimes("SX").back(), last, 0.01);
    const Seconds green_ends = std::max(200 + kClearance + 6, last + kMaxHeadway);
    EXPECT_NEAR(traffic.ExitTimes("WX").at(0), green_ends + kClearance + kFirstPasses, 1.01)
        << vehicles;
  }
}

TEST(ActuatedControl, RunsItsLongestGreensWhenSaturated) {
  Traffic traffic(Crossroads({SemiActuated()}));
  traffic.Flow("WXE", 1500, 0, 4000);
  traffic.Flow("SXN", 1500, 0, 4000);
  traffic.Run(4000);
  EXPECT_NEAR(traffic.PassedPerHour("WX", 400, 3600), 1800.0 * 40 / 80, 3);
  EXPECT_NEAR(traffic.PassedPerHour("SX", 400, 3600), 1800.0 * 30 / 80, 3);
}

TEST(ActuatedControl, RingsCrossABarrierTogether) {
  Traffic traffic(Crossroads({PlanWith(
      "dual", {PhaseFor(kEastbound, 2, 10, 40, true), PhaseFor(kWestbound, 6, 10, 40, true),
               PhaseFor(kNorthbound, 4, 6, 30, false), PhaseFor(kSouthbound, 8, 6, 30, false)})}));
  Platoon(traffic, kWestbound, 198, 10);
  Platoon(traffic, kNorthbound, 200);
  // Its own phase has gapped out by then, and is held green for the other ring.
  Platoon(traffic, kEastbound, 212);
  traffic.Run();
  EXPECT_NEAR(traffic.ExitTimes("WX").at(0), 212, 0.01);
  EXPECT_NEAR(traffic.ExitTimes("SX").at(0), 198 + 18 + kMaxHeadway + kClearance + kFirstPasses,
              0.01);
}

TEST(ActuatedControl, ARingSkipsAPhaseThatTheOtherRuns) {
  Traffic traffic(Crossroads(
      {PlanWith("leading",
                {PhaseFor(kEastbound, 2, 10, 40, true), PhaseFor(kNorthbound, 3, 6, 30, false),
                 PhaseFor(kSouthbound, 4, 6, 30, false), PhaseFor(kWestbound, 8, 6, 30, false)})}));
  Platoon(traffic, kSouthbound, 200);
  Platoon(traffic, kWestbound, 200);
  traffic.Run();
  EXPECT_NEAR(traffic.ExitTimes("NX").at(0), 200 + kClearance + kFirstPasses, 0.01);
  EXPECT_NEAR(traffic.ExitTimes("EX").at(0), 200 + kClearance + kFirstPasses, 0.01);
}

TEST(ActuatedControl, ACoordinatedPhaseKeepsItsPlaceAndGainsWhatOthersLeave) {
  SignalPlan plan = SemiActuated();
  plan.phases[0].coordinated = true;
  for (const double side_flow : {60.0, 1500.0}) {
    Traffic traffic(Crossroads({plan}));
    traffic.Flow("WXE", 1800, 0, 3600);
    traffic.Flow("SXN", side_flow, 0, 3600);
    traffic.Run(3600);
    for (const Seconds time : traffic.ExitTimes("SX")) {
      EXPECT_GE(std::fmod(time - kStartUpLoss, 80), 40 + kClearance);
      EXPECT_LE(std::fmod(time - kStartUpLoss, 80), 80 - kClearance);
    }
    const double passed = traffic.PassedPerHour("WX", 400, 3600);
    if (side_flow > 1000) {
      EXPECT_NEAR(passed, 1800.0 * 40 / 80, 3);
    } else {
      // The side street takes its 6 s, or 7 s for two vehicles.
      EXPECT_NEAR(passed, 1800 * (70 - 6.3) / 80, 15);
    }
  }
}

}  // namespace
}  // namespace rollway::testing
