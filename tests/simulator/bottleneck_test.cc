// Speed that falls with flow, and bottlenecks, against theory. Each case runs on whole roads and on
// roads cut into 20 m links.
#include <gtest/gtest.h>

#include <algorithm>
#include <utility>

#include "rollway/store/v3/planner.pb.h"
#include "tests/support/ascii_map.h"
#include "tests/support/traffic.h"

namespace rollway::testing {
namespace {

class FittedRoad : public ::testing::TestWithParam<bool> {
 protected:
  // AB takes 120 s when empty, and 150 s at its capacity of 3,600 veh/h.
  static Network Slowing() {
    AsciiMap map("A-->B");
    map.Road("AB", 120, 3600).link("AB").slowdown = 30;
    return (GetParam() ? map.Cut(20) : map).Build();
  }

  static AsciiMap Freeway() {
    return AsciiMap("A-->B-->C").Road("AB", 120, 3600).Road("BC", 30, 5400);
  }

  // With the bottleneck at the end of AB.
  static Network With(Bottleneck bottleneck, AsciiMap map = Freeway()) {
    if (GetParam()) map.Cut(20);
    bottleneck.link = LinksAlong(map.Build(), "AB").back();
    map.spec().bottlenecks.all = {std::move(bottleneck)};
    return map.Build();
  }

  static Seconds Predicted(const Traffic& traffic, const TimeProfile& profile, Seconds time) {
    Seconds sum = 0;
    for (const LinkId link : traffic.network.links().ids()) {
      sum += profile.At(traffic.network.MainGroup(link), time);
    }
    return sum;
  }

  static Seconds LastTrip(const Traffic& traffic, Seconds before) {
    const auto after = std::ranges::lower_bound(traffic.vehicles, before, {}, &Vehicle::depart);
    return traffic.result.arrivals[after - traffic.vehicles.begin() - 1] - after[-1].depart;
  }
};

INSTANTIATE_TEST_SUITE_P(Roads, FittedRoad, ::testing::Bool(),
                         [](const auto& info) { return info.param ? "CutInto20mLinks" : "Whole"; });

TEST_P(FittedRoad, TheRunningTimeGrowsWithTheSquareOfTheFlow) {
  for (const double load : {0.1, 0.5, 0.9}) {
    SCOPED_TRACE(load);
    const Seconds slowdown = 30 * load * load;
    Traffic traffic(Slowing());
    traffic.Flow("AB", 3600 * load, 0, 70 * kMinute);
    const LoadResult& result = traffic.Run(kHour);
    EXPECT_NEAR(LastTrip(traffic, 55 * kMinute), 120 + slowdown, 0.2);
    EXPECT_NEAR(Predicted(traffic, result.delays, 55 * kMinute), slowdown, 0.2);
    EXPECT_NEAR(Predicted(traffic, result.marginal_delays, 55 * kMinute), 2 * slowdown, 0.4);
    Seconds current = 0;
    for (const float time : result.state->current.link) current += time;
    // On a short link, one vehicle more or less decides the time to discharge.
    EXPECT_GE(current, 120 + slowdown - 0.2);
    EXPECT_TRUE(GetParam() || current < 120 + slowdown + 0.2) << current;
    for (const auto& interval : result.flows.intervals) {
      for (const LinkFlow& flow : interval) ASSERT_EQ(flow.queue, 0);
    }
  }
}

TEST_P(FittedRoad, ASlowingRoadCarriesItsCapacityAndRecovers) {
  Traffic traffic(Slowing());
  traffic.Flow("AB", 4000, 0, kHour);
  traffic.Send("AB", 3 * kHour);
  traffic.Run();
  EXPECT_NEAR(traffic.PassedPerHour("AB", 30 * kMinute, kHour), 3600, 6);
  EXPECT_NEAR(LastTrip(traffic, 4 * kHour), 120, 0.01);
}

// It holds 600 vehicles, so it takes 600 * (2 s - 1 s) + 150 s.
TEST_P(FittedRoad, AFullRoadTakesNewellsTimeFromTheSpeedAtCapacity) {
  Traffic traffic(Slowing());
  traffic.Flow("AB", 3000, 0, kHour);
  traffic.Restrict("AB", 0.5, 0);
  traffic.Run();
  const std::vector<Exit> exits = traffic.ExitsOf(2500);
  EXPECT_NEAR(exits.back().time - exits.front().time, 750, 3);
}

TEST_P(FittedRoad, TheLowerOfAnIncidentsSpeedAndTheFlowsHolds) {
  for (const auto& [limited, expected] : {std::pair(130.0, 144.3), std::pair(200.0, 200.0)}) {
    Traffic traffic(Slowing());
    traffic.Flow("AB", 3240, 0, kHour);
    traffic.incidents.push_back(
        {.links = LinksAlong(traffic.network, "AB"), .speed = 2000 / limited});
    traffic.Run();
    EXPECT_NEAR(LastTrip(traffic, 55 * kMinute), expected, 0.3);
    EXPECT_NEAR(Predicted(traffic, traffic.result.delays, 50 * kMinute), expected - 120, 0.3);
  }
}

// 3,400 come for an hour. The first three minutes pass 3,000 an hour and the rest 2,700, which
// leaves 685 and takes 0.254 h to clear: 0.5 + (20 + 685) / 2 * 0.95 + 685 / 2 * 0.254 hours.
TEST_P(FittedRoad, AStandingQueueDischargesLessUntilItHasCleared) {
  Traffic traffic(With({.capacity = PerHour(3000), .drop = 0.1}));
  traffic.Flow("ABC", 3400, 0, kHour);
  traffic.Flow("ABC", 2950, 90 * kMinute, 2 * kHour);
  traffic.Run();
  EXPECT_NEAR(traffic.PassedPerHour("AB", 10 * kMinute, 70 * kMinute), 2700, 2);
  EXPECT_NEAR(traffic.DelayHours(), 422.3, 8);
  EXPECT_NEAR(LastTrip(traffic, 2 * kHour), 150, 0.01);
}

TEST_P(FittedRoad, ALinksOwnCapacityDropsUnderAQueueBeforeIt) {
  for (const auto& [demand, passed] : {std::pair(3560, 3560), std::pair(4200, 3240)}) {
    Traffic traffic(With({.capacity = PerHour(3600), .drop = 0.1}));
    traffic.Flow("ABC", demand, 0, kHour);
    traffic.Run();
    EXPECT_NEAR(traffic.PassedPerHour("AB", 10 * kMinute, kHour), passed, 2);
  }
}

TEST_P(FittedRoad, APlatoonIsNoBreakdown) {
  Traffic traffic(With({.capacity = PerHour(3000), .drop = 0.2}));
  traffic.Flow("ABC", 3600, 0, 70);
  traffic.Flow("ABC", 2700, 70, kHour);
  traffic.Run();
  EXPECT_NEAR(LastTrip(traffic, kHour), 150, 0.01);
}

TEST_P(FittedRoad, OnlyAQueueThatOutlastsTheGreenIsABreakdown) {
  for (const auto& [demand, passed] : {std::pair(1400, 1400), std::pair(2000, 1200)}) {
    AsciiMap map = Freeway();
    map.movement("ABC").signal = Signal{150, 0, {{0, 75}}};
    Traffic traffic(With({.capacity = PerHour(3000), .drop = 0.2}, map));
    traffic.Flow("ABC", demand, 0, kHour);
    traffic.Run();
    EXPECT_NEAR(traffic.PassedPerHour("AB", 30 * kMinute, kHour), passed, 6);
  }
}

TEST_P(FittedRoad, ATurnsCapacityKeepsItsShare) {
  AsciiMap map = Freeway();
  map.movement("ABC").capacity = PerHour(2400);
  Traffic traffic(With({.capacity = PerHour(2700)}, map));
  traffic.Flow("ABC", 3000, 0, 20 * kMinute);
  traffic.Run();
  EXPECT_NEAR(traffic.PassedPerHour("AB", 5 * kMinute, 25 * kMinute), 1800, 4);
}

// The run starts at 23:30:20 on Saturday, and at 02:00 on Sunday the clocks go to 03:00.
TEST_P(FittedRoad, PeriodsFollowTheTypeOfDayAndLocalClocks) {
  AsciiMap map = Freeway();
  Calendar& calendar = map.spec().bottlenecks.calendar;
  ASSERT_TRUE(absl::LoadTimeZone("America/New_York", &calendar.zone));
  calendar.start = calendar.zone.At(absl::CivilSecond(2026, 3, 7, 23, 30, 20)).pre;
  Traffic traffic(With({.capacity = PerHour(600),
                        .drop = 0.5,
                        .periods = {{DayType::kWorkday, 0, kDay, PerHour(100)},
                                    {DayType::kSaturday, 23.75 * kHour, kDay, PerHour(720)},
                                    {DayType::kSunday, 1.5 * kHour, 2.5 * kHour, PerHour(120)},
                                    {DayType::kSunday, 3.25 * kHour, 3.5 * kHour, PerHour(1800)}}},
                       map));
  traffic.Flow("ABC", 3000, 0, 40 * kMinute);
  traffic.Run();
  const auto passed = [&](double from, double to) {
    return traffic.PassedPerHour("AB", (from * kMinute) - 20, (to * kMinute) - 20) * (to - from) /
           60;
  };
  EXPECT_NEAR(passed(15, 30), 180, 1);
  EXPECT_NEAR(passed(30, 120), 450, 1);
  EXPECT_NEAR(passed(120, 150), 60, 1);
  EXPECT_NEAR(passed(150, 165), 75, 1);
  EXPECT_NEAR(passed(165, 180), 450, 1);
  EXPECT_NEAR(passed(180, 210), 150, 1);
}

// The queue settles where its excess drains as fast as the extra flow comes: 120 veh/h for ten
// minutes is 20 vehicles. Without a usual queue it grows by 120 an hour, and past capacity by the
// rest.
TEST(UsualQueue, LetsALongerQueueDischargeFasterUpToCapacity) {
  const auto queue_after_two_hours = [](std::optional<double> usual_queue, double per_hour) {
    AsciiMap map = AsciiMap("A-->B").Road("AB", 900, 3600);
    map.spec().bottlenecks.all = {{LinkId(0),
                                   PerHour(2000),
                                   0.1,
                                   {{DayType::kWorkday, 0, kDay, PerHour(1200), usual_queue}}}};
    Traffic traffic(map.Build());
    traffic.Flow("AB", per_hour, 0, 2 * kHour);
    traffic.Run();
    return std::pair((2 * per_hour) - (2 * traffic.PassedPerHour("AB", 900, 900 + (2 * kHour))),
                     traffic.PassedPerHour("AB", 900 + kHour, 900 + (2 * kHour)));
  };
  EXPECT_NEAR(queue_after_two_hours(50, 1320).first, 70, 3);
  EXPECT_NEAR(queue_after_two_hours(std::nullopt, 1320).first, 240, 3);
  EXPECT_NEAR(queue_after_two_hours(50, 2000).second, 1800, 3);
}

TEST_P(FittedRoad, AnIncidentTakesItsShareOfTheBottleneck) {
  Traffic traffic(With({.capacity = PerHour(2000), .drop = 0.1}));
  traffic.Flow("ABC", 3000, 0, kHour);
  traffic.Restrict("AB", 0.5, 10 * kMinute, 20 * kMinute);
  traffic.Restrict("AB", 0.95, 20 * kMinute, 30 * kMinute);
  traffic.Restrict("AB", 0.5, 40 * kMinute, 50 * kMinute);
  traffic.incidents.push_back({.links = traffic.incidents[0].links,
                               .start = 40 * kMinute,
                               .end = 50 * kMinute,
                               .lanes_opened = 1});
  traffic.Run();
  EXPECT_NEAR(traffic.PassedPerHour("AB", 10 * kMinute, 20 * kMinute), 1000, 7);
  EXPECT_NEAR(traffic.PassedPerHour("AB", 20 * kMinute, 40 * kMinute), 1800, 7);
  EXPECT_NEAR(traffic.PassedPerHour("AB", 42 * kMinute, 50 * kMinute), 1000 + 1800, 15);
}

TEST_P(FittedRoad, PeriodsDoNotKeepAStuckRunGoing) {
  Traffic traffic(With({.capacity = PerHour(2000),
                        .drop = 0.1,
                        .periods = {{DayType::kWorkday, kHour, 2 * kHour, PerHour(900)}}}));
  traffic.Flow("ABC", 600, 0, kMinute);
  traffic.Close("BC", 0);
  EXPECT_EQ(traffic.Run().unfinished.size(), 10);
  EXPECT_LT(traffic.result.end, 10 * kMinute);
}

TEST_P(FittedRoad, TheStoredStateHoldsFlowsAndBreakdowns) {
  AsciiMap map = Freeway();
  map.link("BC").slowdown = 10;
  Traffic traffic(With({.capacity = PerHour(3000), .drop = 0.1}, map));
  traffic.Flow("ABC", 3600, 0, 10 * kMinute);
  traffic.start = *traffic.Run(10.5 * kMinute).state;
  traffic.vehicles = traffic.start.vehicles;
  const std::vector<Seconds> arrivals = traffic.Run().arrivals;
  store::v3::SimulatorMemory stored;
  traffic.simulator.Write(*traffic.start.memory, stored);
  traffic.start.memory = traffic.simulator.Read(stored);
  EXPECT_EQ(traffic.Run().arrivals, arrivals);
}

TEST(BottleneckRules, AreCheckedWhenTheNetworkIsBuilt) {
  const auto builds = [](std::vector<Bottleneck> all) {
    NetworkSpec spec = AsciiMap("A-->B").spec();
    spec.bottlenecks.all = std::move(all);
    return Network::Build(std::move(spec)).ok();
  };
  const LinkId link(0);
  const Bottleneck::Period early{DayType::kWorkday, 0, kHour, 1};
  const Bottleneck::Period late{DayType::kWorkday, kHour, kDay, 1};
  EXPECT_TRUE(builds({{link, 0.5, 0.1, {early, late}}}));
  EXPECT_FALSE(builds({{link, 0.5, 0.1, {late, early}}}));
  EXPECT_FALSE(builds({{link, 0.5, 0.1, {{DayType::kSunday, 0, kHour, 0}}}}));
  EXPECT_FALSE(builds({{link, 0.6}}));
  EXPECT_FALSE(builds({{link, 0.5, 1}}));
  EXPECT_FALSE(builds({{link, 0.5}, {link, 0.5}}));
  EXPECT_FALSE(builds({{LinkId(1), 0.5}}));
}

}  // namespace
}  // namespace rollway::testing
