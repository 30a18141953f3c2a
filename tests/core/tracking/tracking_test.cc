// The parts of the correction that need no twin. detectors_test.py, under tests/server/daemon,
// follows whole days.
#include <gtest/gtest.h>

#include <cmath>
#include <initializer_list>
#include <optional>

#include "core/tracking/cumulative_count.h"
#include "core/tracking/detector_health.h"
#include "core/tracking/detector_log.h"
#include "core/tracking/empty_road_times.h"
#include "core/tracking/incident_detection.h"
#include "core/tracking/measured_links.h"
#include "core/tracking/supply_correction.h"
#include "core/tracking/tracker.h"
#include "tests/support/ascii_map.h"
#include "tests/support/random_city.h"
#include "tests/support/traffic.h"

namespace rollway::testing {
namespace {

class Measurements : public ::testing::Test {
 protected:
  // One reading a minute, which go round `counts`.
  void Count(LinkId link, int minutes, std::initializer_list<double> counts, int first = 0) {
    for (int minute = first; minute < first + minutes; ++minute) {
      const double vehicles = counts.begin()[minute % counts.size()];
      log.Add(DetectorReport{{{link, minute * kMinute, (minute + 1) * kMinute, vehicles}}});
    }
  }
  std::optional<DetectorFault> FaultAt(int minute) {
    CheckReadings(network, minute * kMinute, log.detectors().at({ab}));
    return log.detectors().at({ab}).fault;
  }

  const Network network = AsciiMap("A-->B-->C").Build();
  const LinkId ab = network.FindLink("AB");
  const LinkId bc = network.FindLink("BC");
  DetectorLog log{network};
};

TEST_F(Measurements, AReadingReplacesThoseThatItOverlapsAndCountsInProportion) {
  Count(ab, 4, {10});
  log.Add(DetectorReport{{{ab, 60, 180, 50}}});
  EXPECT_DOUBLE_EQ(Measure(log.detectors().at({ab}), 0, 240).vehicles, 10 + 50 + 10);
  EXPECT_DOUBLE_EQ(Measure(log.detectors().at({ab}), 30, 90).vehicles, 5 + 12.5);
}

// At 90% of its capacity the link takes 60 + 30 * 0.81 s.
TEST(Correction, AddsOnlyTheTimeThatTheFlowDoesNotExplain) {
  AsciiMap map("A-->B");
  map.link("AB").slowdown = 30;
  Traffic twin(map.Build());
  twin.Flow("AB", 1620, 0, kHour);
  twin.Run(kHour);
  const Baselines baselines = FindBaselines(twin.network);
  for (const Seconds unexplained : {0, 10}) {
    DetectorLog log(twin.network);
    log.Add(DetectorReport{{{LinkId(0), 55 * kMinute, kHour, 135, 1000 / (84.3 + unexplained)}}});
    Calibration calibration(baselines.size());
    TwinLog driven(twin.network, baselines, calibration, log, {0, 50 * kMinute, kHour});
    driven.Add(twin.Request(kHour), twin.result);
    const DepartureRates departures;
    const TwinComparison comparison(twin.network, baselines, log, LinkSections(log), departures,
                                    driven, twin.overlay);
    SupplyCorrector corrector;
    for (int stage = 0; stage < 10; ++stage) {
      corrector.Correct(comparison, twin.overlay, 10 * kMinute, calibration);
    }
    EXPECT_NEAR(calibration[QueueId(0)].added, unexplained, 0.5);
    EXPECT_EQ(calibration[QueueId(0)].capacity, 1);
  }
}

// Three measured links take 60 s in the twin.
TEST(Correction, AnUnmeasuredLinkFollowsWhatMostLinksShowAndNotOneJam) {
  Traffic twin(AsciiMap("A-->B-->C-->D-->E").Build());
  twin.Flow("AB", 60, 0, kHour);
  twin.Run(kHour);
  const Baselines baselines = FindBaselines(twin.network);
  const auto added_after = [&](std::initializer_list<Seconds> times) {
    DetectorLog log(twin.network);
    for (const char* link : {"BC", "CD", "DE"}) {
      const Seconds time = times.begin()[link[0] - 'B'];
      log.Add({.probes = {{twin.network.FindLink(link), {}, 59 * kMinute, time, 1'000'000}}});
    }
    Calibration calibration(baselines.size());
    TwinLog driven(twin.network, baselines, calibration, log, {0, 50 * kMinute, kHour});
    driven.Add(twin.Request(kHour), twin.result);
    const DepartureRates departures;
    const TwinComparison comparison(twin.network, baselines, log, LinkSections(log), departures,
                                    driven, twin.overlay);
    SupplyCorrector corrector;
    corrector.Correct(comparison, twin.overlay, kHour, calibration);
    corrector.Correct(comparison, twin.overlay, kHour, calibration);
    return calibration[twin.network.MainGroup(twin.network.FindLink("AB"))].added;
  };
  EXPECT_NEAR(added_after({60, 60, 200}), 0, 0.01);
  EXPECT_NEAR(added_after({73, 73, 73}), 13, 0.01);
}

TEST(Correction, MeasuresASuspectedIncidentAgainstTheBottleneck) {
  AsciiMap map("A-->B");
  map.spec().bottlenecks.all = {{LinkId(0), PerHour(1200)}};
  EXPECT_DOUBLE_EQ(FindBaselines(map.Build())[QueueId(0)].discharge, PerHour(1200));
}

// AB usually passes 200 vehicles in five minutes, and is jammed. Five minutes hold two or three of
// its greens, so 136 are 85% of what two pass.
TEST(SuspectedIncidents, AreNeitherARedTooManyNorAFullStreetAfterTheSignal) {
  AsciiMap map("A-->B-->C-->D");
  map.Road("AB", 60, 10800).Road("BC", 5, 10800).Road("CD", 60, 10800);
  map.movement("ABC").signal = {.cycle = 120, .offset = 60, .greens = {{0, 30}}};
  map.movement("BCD").signal = {.cycle = 120, .offset = 65, .greens = {{0, 30}}};
  Traffic twin(map.Build());
  twin.Flow("ABCD", 2400, 0, kHour);
  twin.Run(kHour);
  const Network& network = twin.network;
  const Baselines baselines = FindBaselines(network);
  const auto suspected = [&](double passed, Seconds time_after, Metres setback = 0) {
    const LinkId ab = network.FindLink("AB");
    DetectorLog log(network);
    for (int minute = 20; minute < 60; minute += 5) {
      const double vehicles = minute < 55 ? 199 + (minute % 3) : passed;
      DetectorReading reading{ab, minute * kMinute, (minute + 5) * kMinute, vehicles};
      reading.setback = setback;
      log.Add(DetectorReport{{reading}});
    }
    log.Add({.probes = {{ab, {}, 59 * kMinute, 600, 50},
                        {network.FindLink("BC"), {}, 59 * kMinute, time_after, 50}}});
    const Calibration calibration(baselines.size());
    TwinLog driven(network, baselines, calibration, log, {0, 50 * kMinute, kHour});
    driven.Add(twin.Request(kHour), twin.result);
    const DepartureRates departures;
    const LinkSections sections(log);
    const TwinComparison comparison(network, baselines, log, sections, departures, driven,
                                    twin.overlay);
    IncidentDetector detector;
    detector.Review(comparison, log, sections, UsualLinkTraffic(network, nullptr), twin.overlay);
    return detector.Current().size();
  };
  EXPECT_EQ(suspected(60, 5), 1);
  EXPECT_EQ(suspected(136, 5), 0);
  EXPECT_EQ(suspected(60, 90), 0);
  EXPECT_EQ(suspected(60, 5, 400), 1);
  EXPECT_EQ(suspected(60, 5, 990), 0) << "fewer arrive at the end of a queue";
}

TEST_F(Measurements, SpeedsAverageHarmonically) {
  log.Add(DetectorReport{{{ab, 0, 60, 10, 5}, {ab, 60, 120, 10, 20}}});
  EXPECT_DOUBLE_EQ(1 / Measure(log.detectors().at({ab}), 0, 120).pace.mean(), 8);
}

TEST_F(Measurements, AProbeTimeThatIsSentAgainCountsOnce) {
  const auto times = [&] { return log.ProbeTimes(0)[network.MainGroup(ab)]; };
  const ProbeTime probe{ab, {}, 100, 60, 3};
  log.Add({.probes = {probe, probe, {ab, {}, 100, 90, 4}}});
  log.Add({.probes = {probe, probe}});
  log.Add({.probes = {probe}});
  EXPECT_EQ(times().vehicles, 10);
  EXPECT_EQ(times().mean(), 72);
  log.Add({.probes = {{ab, {}, 101, 60, 3}}});
  EXPECT_EQ(times().vehicles, 13);
  for (const Seconds arrival : {200, 215, 260})
    log.Add({.probes = {{ab, {}, arrival, 70, 1, true}}});
  EXPECT_EQ(times().vehicles, 15);
}

TEST_F(Measurements, AParkedVehicleIsNoJam) {
  log.Add({.probes = {
               {ab, {}, 100, 60, 50}, {ab, {}, 100, 20 * kHour, 1}, {bc, {}, 100, 2 * kHour, 3}}});
  EXPECT_EQ(log.ProbeTimes(0)[network.MainGroup(ab)].mean(), 60);
  EXPECT_EQ(log.ProbeTimes(0)[network.MainGroup(bc)].mean(), 2 * kHour);
}

TEST_F(Measurements, ProbesThatAreFoundFaultyLaterAreTakenBack) {
  log.Add({.probes = {{ab, {}, 100, 60, 5}, {ab, {}, 400, 1, 5}}});
  ProbeMinutes scored;
  scored.Update(log, 500);
  EXPECT_EQ(scored.minutes().size(), 2);
  log.time_states()[ab].Ignore({300, 600});
  scored.Update(log, 800);
  ASSERT_EQ(scored.minutes().size(), 1);
  EXPECT_EQ(scored.minutes().begin()->second.mean(), 60);
}

TEST_F(Measurements, AProbeTimeThatComesLateCountsInTheNextStageAlone) {
  const auto vehicles = [&] { return log.ProbeTimes(1000)[network.MainGroup(ab)].vehicles; };
  const DetectorReport late{.probes = {{ab, {}, 100, 60, 3}}};
  log.Add(late);
  log.Trim(100 + kOldestProbe + (10 * kMinute));
  EXPECT_EQ(vehicles(), 3);
  log.MarkProbesUsed();
  log.Add(late);
  EXPECT_EQ(vehicles(), 0);
}

// A Poisson count of 20 repeats three times running once in 1,400 times.
TEST_F(Measurements, AnHourlyCountIsStuckOnlyAfterFourHours) {
  for (int hour = 1; hour <= 4; ++hour) {
    log.Add(DetectorReport{{{ab, (hour - 1) * kHour, hour * kHour, 20}}});
    log.Trim((hour * kHour) + (4 * kMinute));
    EXPECT_EQ(FaultAt((60 * hour) + 4) == DetectorFault::kStuck, hour == 4) << hour;
  }
}

// A quiet street counts one vehicle in four quarters running on most days.
TEST_F(Measurements, ASmallCountIsStuckOnlyOnceItIsBeyondChance) {
  for (int quarter = 1; quarter <= 24; ++quarter) {
    log.Add(DetectorReport{{{ab, (quarter - 1) * 900.0, quarter * 900.0, 1}}});
    log.Trim(quarter * 900.0);
    EXPECT_EQ(FaultAt(15 * quarter) == DetectorFault::kStuck, quarter >= 16) << quarter;
  }
}

TEST_F(Measurements, ARepeatedCountIsStuckUntilItMoves) {
  Count(ab, 14, {20});
  EXPECT_EQ(FaultAt(14), std::nullopt);
  Count(ab, 15, {20});
  EXPECT_EQ(FaultAt(15), DetectorFault::kStuck);
  Count(ab, 1, {17}, 15);
  EXPECT_EQ(FaultAt(16), std::nullopt);
  EXPECT_EQ(Measure(log.detectors().at({ab}), 0, kHour).vehicles, 17);
}

// A Poisson count of 20 repeats twice running once in 125 times.
TEST_F(Measurements, AFewEqualCountsAreChance) {
  for (const Seconds start : {0, 300, 600}) log.Add(DetectorReport{{{ab, start, start + 300, 20}}});
  EXPECT_EQ(FaultAt(15), std::nullopt);
}

TEST_F(Measurements, AnImplausibleCountIsDistrustedForAQuarterOfAnHour) {
  Count(ab, 1, {100});
  Count(ab, 14, {20, 22}, 1);
  EXPECT_EQ(FaultAt(15), DetectorFault::kImplausible);
  Count(ab, 1, {20}, 15);
  EXPECT_EQ(FaultAt(16), std::nullopt);
  EXPECT_EQ(FaultAt(40), DetectorFault::kSilent);
}

// AB lets out 15 a minute of the 25 that come. Its 1 km hold 150, and its backward wave runs at
// 15 km/h, so the queue has 90 a kilometre and grows at 10 / (90 - 25) km a minute. It begins in
// minute 1, and so reaches the middle of the link in minute 4.25.
TEST(CumulativeCount, CountsWhatComesUntilTheQueueReachesTheDetectorAndThenWhatLeaves) {
  const Network network = AsciiMap("A-->B").Build();
  CumulativeCount curve;
  curve.Add(kMinute, 0, 0);
  for (int minute = 2; minute <= 7; ++minute) curve.Add(minute * kMinute, 15, 10 * (minute - 1));
  const auto count = [&](Metres setback, double from, double to) {
    return curve.Left(to * kMinute) - curve.Left(from * kMinute) +
           curve.Surplus(network, network.FindLink("AB"), setback, from * kMinute, to * kMinute);
  };
  EXPECT_NEAR(count(500, 3, 4.25), 1.25 * 25, 1e-6);
  EXPECT_NEAR(count(500, 4.25, 6), 1.75 * 15, 1e-6);
  EXPECT_NEAR(count(0, 3, 6), 3 * 15, 1e-6);
}

// A stage that an incident starts cuts an interval anywhere. The flow is 15 a minute throughout.
TEST(CumulativeCount, TakesNoFlowFromAMomentWithOneVehicle) {
  const Network network = AsciiMap("A-->B").Build();
  CumulativeCount curve(-0.3);
  curve.Add(0, 1, 0);
  for (int minute = 1; minute <= 5; ++minute) curve.Add(minute * kMinute, 15, 0);
  curve.Add((5 * kMinute) + 0.3, 1, 0);
  EXPECT_NEAR(curve.Surplus(network, network.FindLink("AB"), 1000, 0, 5 * kMinute), 0, 1.5);
  EXPECT_NEAR(curve.Left(-kMinute), -15, 1.5);
}

TEST(Baselines, ASignalAddsTheMeanWaitOfALoneVehicle) {
  AsciiMap map("A-->B-->C");
  map.movement("ABC").signal = {.cycle = 60, .greens = {{0, 20}}};
  const Network network = map.Build();
  const Baseline baseline = FindBaselines(network)[network.MainGroup(network.FindLink("AB"))];
  EXPECT_DOUBLE_EQ(baseline.usual, 60 + (40.0 * 40 / (2 * 60)));
  EXPECT_DOUBLE_EQ(baseline.longest, 60 + 40);
  EXPECT_DOUBLE_EQ(baseline.discharge, PerHour(600));
}

TEST(WithIncidents, EqualsTheOverlayOfAllTogether) {
  for (uint64_t seed = 1; seed <= 20; ++seed) {
    const Network network = RandomNetwork(seed);
    std::vector<SupplyChange> all = RandomIncidents(network, seed);
    all.push_back({.links = {LinkId(0)}, .start = 100, .end = 900, .lanes_opened = 1});
    const std::vector<SupplyChange> more = {
        {.links = all.at(0).links, .start = all[0].start + 30, .remaining_capacity = 0.4}};
    const SupplyOverlay joined = WithIncidents(network, {network, all}, {}, more);
    all.push_back(more[0]);
    const SupplyOverlay whole(network, all);
    ASSERT_TRUE(std::ranges::equal(joined.links(), whole.links()));
    for (const LinkId link : whole.links()) {
      for (int second = 0; second < 3600; second += 7) {
        const SupplyOverlay::Period is = joined.At(link, second);
        const SupplyOverlay::Period should = whole.At(link, second);
        ASSERT_EQ(is.closed, should.closed);
        ASSERT_NEAR(is.capacity, should.capacity, 1e-9);
        ASSERT_NEAR(is.pace, should.pace, 1e-9);
        ASSERT_NEAR(is.widening, should.widening, 1e-9);
      }
    }
  }
}

class Calibrated : public ::testing::Test {
 protected:
  Calibrated() : traffic(AsciiMap("A-->B-->C").Road("BC", 60, 3600).Build()) {}

  void Run(GroupCalibration of_ab) {
    Calibration calibration(traffic.network.lane_group_count());
    calibration[traffic.network.MainGroup(traffic.network.FindLink("AB"))] = of_ab;
    LoadRequest request = traffic.Request();
    request.calibration = &calibration;
    traffic.result = traffic.simulator.Load(request);
  }

  Traffic traffic;
};

TEST_F(Calibrated, AGroupLetsOutItsCapacityTimesTheFactorHoweverSlowItIs) {
  traffic.Flow("ABC", 1800, 0, 2 * kHour);
  for (const Seconds added : {0, 300}) {
    for (const double factor : {0.5, 1.0}) {
      Run({factor, added});
      EXPECT_NEAR(traffic.PassedPerHour("AB", 1800, 5400), 1800 * factor, 18) << added;
    }
  }
}

TEST_F(Calibrated, AddedTimeIsDrivenAndPricedButNotStretchedByALowerSpeed) {
  traffic.Send("ABC", 0);
  Run({.added = 10});
  EXPECT_NEAR(traffic.result.arrivals[0], 70 + 60, 1e-3);
  EXPECT_NEAR(
      traffic.result.delays.At(traffic.network.MainGroup(traffic.network.FindLink("AB")), 0), 10,
      1e-3);
  traffic.Restrict("AB", 1, 0).speed = 1000.0 / 600;
  Run({.added = 10});
  EXPECT_NEAR(traffic.result.arrivals[0], 610 + 60, 1e-3);
  EXPECT_NEAR(traffic.Run().arrivals[0], 600 + 60, 1e-3);
}

}  // namespace
}  // namespace rollway::testing
