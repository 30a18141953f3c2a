// Cases whose answers traffic theory gives. Each runs on whole roads and on roads cut into 20 m
// links.
#include <gtest/gtest.h>

#include <algorithm>
#include <string>

#include "tests/support/ascii_map.h"
#include "tests/support/traffic.h"

namespace rollway::testing {
namespace {

class Theory : public ::testing::TestWithParam<bool> {
 protected:
  static Network Build(AsciiMap map) { return GetParam() ? map.Cut(20).Build() : map.Build(); }
};

INSTANTIATE_TEST_SUITE_P(Roads, Theory, ::testing::Bool(),
                         [](const auto& info) { return info.param ? "CutInto20mLinks" : "Whole"; });

#define EXPECT_WITHIN_1_PERCENT(value, answer) EXPECT_NEAR(value, answer, 0.01 * (answer))

// The most vehicles that are overdue at the end of a road at any one time.
double PeakQueue(const Traffic& traffic, const char* road, Seconds free_flow_time) {
  const std::vector<Seconds> exits = traffic.ExitTimes(road);
  double peak = 0;
  for (size_t due = 0; due < exits.size(); ++due) {
    const Seconds time = traffic.vehicles[due].depart + free_flow_time;
    peak = std::max<double>(peak, exits.begin() + due + 1 - std::ranges::upper_bound(exits, time));
  }
  return peak;
}

TEST_P(Theory, ABottleneckQueuesTheExcess) {
  Traffic traffic(Build(AsciiMap("A-->B-->C").Road("AB", 60, 3600).Road("BC", 30, 1800)));
  traffic.Flow("ABC", 3000, 0, kHour);
  traffic.Run();
  EXPECT_WITHIN_1_PERCENT(PeakQueue(traffic, "AB", 60), 1200);
  EXPECT_WITHIN_1_PERCENT(traffic.ExitTimes("AB").back() - 60, 100 * kMinute);
  EXPECT_WITHIN_1_PERCENT(traffic.DelayHours(), 1000);
}

TEST_P(Theory, AnIncidentQueuesTheExcessUntilItIsOver) {
  Traffic traffic(Build(AsciiMap("A-->B").Road("AB", 60, 6000)));
  traffic.Flow("AB", 4800, 0, 100 * kMinute);
  traffic.Restrict("AB", 0.49, 10 * kMinute, 40 * kMinute);
  traffic.Run();
  EXPECT_WITHIN_1_PERCENT(PeakQueue(traffic, "AB", 60), 930);
  EXPECT_WITHIN_1_PERCENT(traffic.DelayHours(), 592.9);
}

// The queue grows to 600 in half an hour, falls to 450 while the bottleneck passes 3,600 an hour,
// and grows again to 750. The first vehicles on the new lane take 30 s to reach its end.
TEST_P(Theory, AnOpenedLaneAddsItsCapacityWhileItIsOpen) {
  Traffic traffic(Build(AsciiMap("A-->B-->C").Road("AB", 60, 5400).Road("BC", 30, 1800)));
  traffic.Flow("ABC", 3000, 0, kHour);
  SupplyChange& shoulder = traffic.incidents.emplace_back(
      SupplyChange{.start = 31 * kMinute, .end = 46.5 * kMinute, .lanes_opened = 1});
  for (const LinkId link : traffic.network.links().ids()) {
    if (traffic.network.links()[link].capacity < PerHour(2000)) shoulder.links.push_back(link);
  }
  traffic.Run();
  EXPECT_WITHIN_1_PERCENT(traffic.PassedPerHour("BC", 33 * kMinute, 46 * kMinute), 3600);
  EXPECT_WITHIN_1_PERCENT(traffic.DelayHours(), 587.5);
}

TEST_P(Theory, AQueueSpillsBackAtTheSpeedOfTheShock) {
  AsciiMap map("A-->B-->C");
  map.Road("AB", 72, 2000).Road("BC", 30, 1000).link("AB").length = 2000;
  map.spec().jam_density = 0.120;
  Traffic traffic(Build(map));
  traffic.Flow("ABC", 1500, 0, 20 * kMinute);
  traffic.Run();
  size_t held = 0;
  while (traffic.ExitsOf(held).at(0).time < traffic.vehicles[held].depart + 0.01) ++held;
  EXPECT_WITHIN_1_PERCENT(traffic.vehicles[held].depart - traffic.vehicles[0].depart, 864);
}

TEST_P(Theory, QueuesInSeriesChargeOneMoreVehicleOnce) {
  Traffic traffic(Build(
      AsciiMap("A-->B-->C-->D").Road("AB", 60, 3600).Road("BC", 60, 1800).Road("CD", 30, 1200)));
  traffic.Flow("ABCD", 3000, 0, 10 * kMinute);
  traffic.Run();
  const double before = traffic.DelayHours();
  // One that leaves at time t has 500 - 50t vehicles behind it, each of whom loses 3 s.
  const auto marginal_delay = [&](Seconds depart) {
    const Costs costs{.delays = &traffic.result.delays,
                      .marginal_delays = &traffic.result.marginal_delays};
    const auto route =
        PathSearch(traffic.router).Price({.time = depart}, traffic.vehicles[0].path.links(), costs);
    return route->cost - route->travel_time;
  };
  EXPECT_WITHIN_1_PERCENT(marginal_delay(15), 1462.5);
  EXPECT_WITHIN_1_PERCENT(marginal_delay(5 * kMinute), 750);
  traffic.Send("ABCD", 0.6);
  traffic.Run();
  EXPECT_WITHIN_1_PERCENT((traffic.DelayHours() - before) * 60, 25);
}

// Half turn into BC, one every 6 s, and hold up the rest. 360 vehicles leave after the first
// minute.
TEST_P(Theory, AQueueThatSpillsBackIsChargedToThoseWhoUseItsCause) {
  Traffic traffic(Build(AsciiMap(R"(
      A-->B-->C
          v
          D )")
                            .Road("AB", 60, 3600)
                            .Road("BC", 30, 600)
                            .Road("BD", 30, 3600)));
  traffic.Flow("ABC", 1200, 0, 10 * kMinute);
  traffic.Flow("ABD", 1200, 0, 10 * kMinute);
  traffic.Run();
  const auto marginal_delay = [&](std::string_view nodes) {
    const Costs costs{.delays = &traffic.result.delays,
                      .marginal_delays = &traffic.result.marginal_delays};
    const std::vector<LinkId> links = LinksAlong(traffic.network, nodes);
    const Route route = PathSearch(traffic.router).Price({.time = kMinute}, links, costs).value();
    return route.cost - route.travel_time;
  };
  EXPECT_NEAR(marginal_delay("ABC"), 360 * 6, 0.05 * 360 * 6);
  EXPECT_LT(marginal_delay("ABD"), 0.05 * 360 * 6);
}

AsciiMap Merge() {
  return AsciiMap(R"(
      A-->M-->Z
          ^
          B )")
      .Road("AM", 30, 2000)
      .Road("BM", 30, 1000)
      .Road("MZ", 30, 1800);
}

TEST_P(Theory, AMergeSharesRoomInProportionToCapacity) {
  Traffic traffic(Build(Merge()));
  traffic.Flow("AMZ", 1500, 0, kHour);
  traffic.Flow("BMZ", 900, 0, kHour);
  traffic.Run();
  EXPECT_WITHIN_1_PERCENT(traffic.PassedPerHour("AM", kMinute, kHour), 1200);
  EXPECT_WITHIN_1_PERCENT(traffic.PassedPerHour("BM", kMinute, kHour), 600);
}

TEST_P(Theory, AMergeHandsOnTheShareThatOneRoadDoesNotNeed) {
  Traffic traffic(Build(Merge()));
  traffic.Flow("AMZ", 1700, 0, kHour);
  traffic.Flow("BMZ", 400, 0, kHour);
  traffic.Run();
  EXPECT_WITHIN_1_PERCENT(traffic.PassedPerHour("AM", kMinute, kHour), 1400);
  EXPECT_WITHIN_1_PERCENT(traffic.PassedPerHour("BM", kMinute, kHour), 400);
}

TEST_P(Theory, ARoadThatGivesWayTakesWhatIsLeft) {
  AsciiMap map = Merge();
  map.movement("BMZ").yields = true;
  Traffic traffic(Build(map));
  traffic.Flow("AMZ", 1500, 0, kHour);
  traffic.Flow("BMZ", 900, 0, kHour);
  traffic.Run();
  EXPECT_WITHIN_1_PERCENT(traffic.PassedPerHour("AM", kMinute, kHour), 1500);
  EXPECT_WITHIN_1_PERCENT(traffic.PassedPerHour("BM", kMinute, kHour), 300);
}

AsciiMap Fork() {
  return AsciiMap(R"(
      A-->F-->Y
          v
          Z )")
      .Road("AF", 30, 1800)
      .Road("FY", 30, 2000)
      .Road("FZ", 30, 300);
}

// Sends two vehicles to Y and one to Z, in turn, at 1,800 veh/h in all.
void FeedFork(Traffic& traffic) {
  for (int i = 0; i < 1800; ++i) traffic.Send(i % 3 == 2 ? "AFZ" : "AFY", 2.0 * i);
  traffic.Run();
}

TEST_P(Theory, OneLaneThatSplitsMovesAtThePaceOfItsSlowestBranch) {
  Traffic traffic(Build(Fork()));
  FeedFork(traffic);
  EXPECT_WITHIN_1_PERCENT(traffic.PassedPerHour("FY", 5 * kMinute, kHour), 600);
  EXPECT_WITHIN_1_PERCENT(traffic.PassedPerHour("FZ", 5 * kMinute, kHour), 300);
}

TEST_P(Theory, ATurnsOwnCapacityActsLikeANarrowBranch) {
  AsciiMap map = Fork();
  map.Road("FZ", 30, 1800).movement("AFZ").capacity = PerHour(300);
  Traffic traffic(Build(map));
  FeedFork(traffic);
  EXPECT_WITHIN_1_PERCENT(traffic.PassedPerHour("FY", 5 * kMinute, kHour), 600);
  EXPECT_WITHIN_1_PERCENT(traffic.PassedPerHour("FZ", 5 * kMinute, kHour), 300);
}

// Tampère, Corthout, Cattrysse and Immers (2011). Arms come from A to D and lead to E to H.
TEST_P(Theory, ACrossingLeavesNoUsableRoomIdle) {
  const std::string in = "ABCD";
  const std::string out = "EFGH";
  const std::array<double, 4> capacity = {1000, 2000, 1000, 2000};
  const std::array<std::array<double, 4>, 4> demand = {
      {{0, 50, 150, 300}, {100, 0, 300, 1600}, {100, 100, 0, 600}, {100, 800, 800, 0}}};
  AsciiMap map("A B C D X E F G H");
  for (size_t arm = 0; arm < 4; ++arm) {
    map.Connect(in[arm], 'X').Road(std::string{in[arm], 'X'}, 30, capacity[arm]);
    map.Connect('X', out[arm]).Road(std::string{'X', out[arm]}, 30, capacity[arm]);
  }
  Traffic traffic(Build(map));
  for (size_t from = 0; from < 4; ++from) {
    for (size_t to = 0; to < 4; ++to) {
      if (from != to)
        traffic.Flow(std::string{in[from], 'X', out[to]}, demand[from][to], 0, 70 * kMinute);
    }
  }
  traffic.Run();
  EXPECT_WITHIN_1_PERCENT(traffic.PassedPerHour("AX", 10 * kMinute, 70 * kMinute) / 500, 1);
  EXPECT_WITHIN_1_PERCENT(traffic.PassedPerHour("BX", 10 * kMinute, 70 * kMinute) / 2000, 0.685);
  EXPECT_WITHIN_1_PERCENT(traffic.PassedPerHour("CX", 10 * kMinute, 70 * kMinute) / 800, 1);
  EXPECT_WITHIN_1_PERCENT(traffic.PassedPerHour("DX", 10 * kMinute, 70 * kMinute) / 1700, 0.806);
}

AsciiMap Signalled(double saturation) {
  AsciiMap map("A-->B-->C");
  map.Road("AB", 30, saturation).Road("BC", 30, saturation);
  map.movement("ABC").signal = {.cycle = 60, .greens = {{0, 30}}};
  return map;
}

TEST_P(Theory, ASignalPassesItsGreenShareOfTheSaturationFlow) {
  for (const double saturation : {1800, 1630}) {
    Traffic traffic(Build(Signalled(saturation)));
    traffic.Flow("ABC", 1500, 0, kHour);
    traffic.Run();
    EXPECT_WITHIN_1_PERCENT(traffic.PassedPerHour("AB", 2 * kMinute, kHour), saturation / 2);
  }
}

// Whole vehicles meet the cycle at a few fixed moments, so take the mean over all of those.
TEST_P(Theory, ASignalCausesWebstersUniformDelay) {
  Traffic traffic(Build(Signalled(1800)));
  for (int phase = 0; phase < 12; ++phase) {
    const Seconds from = (phase * 20 * kMinute) + (0.5 * phase) + 0.25;
    traffic.Flow("ABC", 600, from, from + (15 * kMinute));
  }
  traffic.Run();
  EXPECT_WITHIN_1_PERCENT(traffic.DelayHours() * kHour / traffic.vehicles.size(), 11.25);
}

TEST_P(Theory, FreeFlowAndCapacityAreExact) {
  Traffic traffic(Build(AsciiMap("A-->B").Road("AB", 61.7, 1730)));
  traffic.Flow("AB", 1729, 0, 20 * kMinute);
  traffic.Run();
  EXPECT_NEAR(traffic.DelayHours() * kHour / traffic.vehicles.size(), 0, 1e-3);
  const auto best =
      PathSearch(traffic.router)
          .Best(DepartureQuery(traffic.vehicles[100]), {.delays = &traffic.result.delays});
  EXPECT_NEAR(best->travel_time, 61.7, 1e-3);
}

}  // namespace
}  // namespace rollway::testing
