// Delay, turns and bays at a signal, against the Highway Capacity Manual.
#include <gtest/gtest.h>

#include <cmath>

#include "tests/support/ascii_map.h"
#include "tests/support/traffic.h"

namespace rollway::testing {
namespace {

// The road from W to E has green for half of 90 s, both ways.
AsciiMap SignalledCrossroads() {
  AsciiMap map(R"(
          N
          |
      W---X---E
          |
          S )");
  for (const char* nodes : {"WXE", "WXN", "WXS", "EXW"}) {
    map.movement(nodes).signal = Signal{.cycle = 90, .greens = {{0, 45}}};
  }
  map.movement("NXS").signal = Signal{.cycle = 90, .greens = {{45, 45}}};
  return map;
}

void PermitLeftTurn(AsciiMap& map) {
  const Movement opposing = map.movement("EXW");
  Movement& left = map.movement("WXN");
  left.signal = Signal{.cycle = 90, .greens = {{0, 45, /*permitted=*/true}}};
  left.foes = {{opposing.from, opposing.to}};
  left.gap = {4.5, 2.5};
}

// Those who have turned onto `road` in the second hour.
double SecondHour(Traffic& traffic, std::string_view road) {
  traffic.Run(3 * kHour);
  return traffic.PassedPerHour(road, kHour, 2 * kHour);
}

// Webster's formula is fitted to just such arrivals. The manual's, for an hour, allows for more
// uneven traffic, and is up to a fifth higher.
TEST(LoneSignal, DelaysRandomTrafficAsWebsterFound) {
  constexpr int kHours = 60;
  for (const double saturation : {0.3, 0.5, 0.7, 0.9}) {
    Traffic traffic(SignalledCrossroads().Build());
    for (int hour = 0; hour < kHours; ++hour) {
      traffic.RandomFlow("WXE", 900 * saturation, 2 * hour * kHour, ((2 * hour) + 1) * kHour);
    }
    traffic.Run();
    const Seconds delay = traffic.DelayHours() * kHour / traffic.vehicles.size();
    const double flow = saturation / 4;
    const double spare = 1 - saturation;
    const Seconds uniform = 0.5 * 90 * 0.25 / (1 - (saturation / 2));
    const Seconds webster = uniform + (saturation * saturation / (2 * flow * spare)) -
                            (0.65 * std::cbrt(90 / (flow * flow)) * std::pow(saturation, 4.5));
    const Seconds manual =
        uniform + (900 * (std::sqrt((spare * spare) + (4 * saturation / 900)) - spare));
    EXPECT_NEAR(delay, webster, 0.1 * webster) << saturation;
    RecordProperty(std::to_string(saturation), std::to_string(delay / manual));
  }
}

TEST(TurnsAtSignals, CountAsMoreThanOneCar) {
  AsciiMap map = SignalledCrossroads();
  map.movement("WXS").through_cars = 1.18;
  Traffic traffic(map.Build());
  traffic.Flow("WXS", 600, 0, 3 * kHour);
  traffic.Flow("WXE", 600, 0, 3 * kHour);
  EXPECT_NEAR(SecondHour(traffic, "WX"), 900 / 1.09, 2);
}

// They filter through the green that the opposing queue leaves, and two more go as it ends. The
// manual has those go on yellow; here they use the last of the green, which costs about one
// vehicle.
TEST(TurnsAtSignals, ThatArePermittedHaveTheManualsCapacity) {
  for (const double opposing : {200, 400, 600, 890}) {
    AsciiMap map = SignalledCrossroads();
    PermitLeftTurn(map);
    Traffic traffic(map.Build());
    traffic.Flow("EXW", opposing, 0, 3 * kHour);
    traffic.Flow("WXN", 900, 0, 3 * kHour);
    const double filtering =
        opposing * std::exp(-opposing * 4.5 / kHour) / (1 - std::exp(-opposing * 2.5 / kHour));
    const Seconds unsaturated = 45 - (45 * opposing / (1800 - opposing));
    const double capacity = (filtering * unsaturated / 90) + (2 * kHour / 90);
    const double turned = SecondHour(traffic, "XN");
    EXPECT_LE(turned, capacity + 1) << opposing;
    EXPECT_GE(turned, std::max(2.0 * 40, capacity - (2 * 40))) << opposing;
    EXPECT_NEAR(traffic.PassedPerHour("EX", kHour, 2 * kHour), opposing, 1);
  }
}

TEST(TurnsAtSignals, HaveNoFoesInAProtectedGreen) {
  AsciiMap map = SignalledCrossroads();
  PermitLeftTurn(map);
  map.movement("WXN").signal->greens.push_back({45, 18});
  Traffic traffic(map.Build());
  traffic.Flow("EXW", 1000, 0, 3 * kHour);
  traffic.Flow("WXN", 900, 0, 3 * kHour);
  EXPECT_NEAR(SecondHour(traffic, "XN"), 1800.0 * 18 / 90, 40);
}

TEST(TurnsAtSignals, ThatWaitForAGapLeaveTheOtherLaneFree) {
  AsciiMap map = SignalledCrossroads().Road("WX", 60, 3600).Road("XE", 60, 3600);
  PermitLeftTurn(map);
  map.movement("WXN").lanes = 0b01;
  map.movement("WXE").lanes = 0b11;
  Traffic traffic(map.Build());
  traffic.Flow("EXW", 1000, 0, 3 * kHour);
  traffic.Flow("WXN", 78, 0, 3 * kHour);
  traffic.Flow("WXE", 800, 0, 3 * kHour);
  EXPECT_NEAR(SecondHour(traffic, "XE"), 800, 10);
}

TEST(TurnsOnRed, StopAndThenNeedAGap) {
  AsciiMap map = SignalledCrossroads();
  const Movement across = map.movement("NXS");
  Movement& right = map.movement("WXS");
  right.on_red = true;
  right.foes = {{across.from, across.to}};
  right.gap = {6.2, 3.3, 5};

  Traffic alone(map.Build());
  alone.Send("WXS", 0);
  alone.Send("WXS", 40);
  alone.Run();
  EXPECT_NEAR(alone.ExitTimes("WX").at(0), 60 + 5, 1e-3);
  EXPECT_NEAR(alone.ExitTimes("WX").at(1), 100, 1e-3);

  Traffic empty(map.Build());
  empty.Flow("WXS", 1700, 0, 3 * kHour);
  EXPECT_NEAR(SecondHour(empty, "WX"), 900 + (kHour / 2 / 3.3), 40);

  Traffic full(map.Build());
  full.Flow("WXS", 1700, 0, 3 * kHour);
  full.Flow("NXS", 1000, 0, 3 * kHour);
  EXPECT_NEAR(SecondHour(full, "WX"), 900, 40);
}

// The left turn has 18 s of green of its own, which would let nine go, and a bay for so many.
AsciiMap WithBay(int places) {
  AsciiMap map = SignalledCrossroads();
  map.movement("WXE").lanes = map.movement("WXS").lanes = 0b10;
  Movement& left = map.movement("WXN");
  left.lanes = 0b01;
  left.bay_length = (places + 0.5) / map.spec().jam_density;
  left.signal = Signal{.cycle = 90, .greens = {{60, 18}}};
  return map;
}

TEST(TurnBays, ThatAreLongEnoughHoldNobodyUp) {
  Traffic traffic(WithBay(20).Build());
  traffic.Flow("WXN", 320, 0, 3 * kHour);
  traffic.Flow("WXE", 800, 0, 3 * kHour);
  EXPECT_NEAR(SecondHour(traffic, "XN"), 320, 2);
  EXPECT_NEAR(traffic.PassedPerHour("XE", kHour, 2 * kHour), 800, 2);
}

// They come by turns. On green the through lane runs until the bay is full, and then the bay until
// the through lane is full beside it. So each cycle serves twice the bay's places, and one more.
TEST(TurnBays, ThatAreShortBlockTheRoadAndAreBlockedByIt) {
  Traffic traffic(WithBay(3).Build());
  traffic.Flow("WXN", 800, 0, 3 * kHour);
  traffic.Flow("WXE", 800, 2, (3 * kHour) + 2);
  EXPECT_NEAR(SecondHour(traffic, "XN"), 7 * 40, 2);
  EXPECT_NEAR(traffic.PassedPerHour("XE", kHour, 2 * kHour), 7 * 40, 2);
}

}  // namespace
}  // namespace rollway::testing
