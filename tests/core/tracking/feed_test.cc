// Feeds that go wrong as a whole, and real traffic that must not be taken for them.
#include <gmock/gmock.h>

#include <cmath>
#include <functional>
#include <random>

#include "core/tracking/detector_health.h"
#include "core/tracking/feed_store.h"
#include "core/tracking/link_sections.h"
#include "tests/support/ascii_map.h"

namespace rollway::testing {
namespace {

using ::testing::IsEmpty;

// What one link's detector and probes report for one period.
struct Heard {
  std::string link;
  bool eastbound = false;
  Seconds start = 0;
  Seconds age = 0;  // Of the edit.
  double vehicles = 0;
  double kph = 0;
  Seconds time = 0;
};
using Change = std::function<void(Heard&)>;

// Eastbound traffic peaks in the morning and westbound in the evening, and more so in the east.
VehiclesPerSecond UsualFlow(const std::string& link, Seconds time) {
  const auto hump = [&](double at, double width) {
    return std::exp(-std::pow(std::remainder((time / kHour) - at, 24) / width, 2));
  };
  const double peak = 1200 + (160 * (std::min(link[0], link[1]) - 'A'));
  return PerHour(300 + (1800 * hump(14, 6)) + (peak * hump(link[0] < link[1] ? 8 : 17.5, 1.5)));
}

// The parameter is whether the usual day is a learned one, or the twin's.
class FeedChecks : public ::testing::TestWithParam<bool> {
 protected:
  FeedChecks() {
    UsualProfiles profiles;
    profiles.day_types.types = {DayType::kWorkday};
    auto traffic = std::make_shared<UsualTraffic>(network);
    for (const LinkId link : network.links().ids()) {
      profiles.links.push_back(link);
      UsualProfile& day = profiles.Days(DayType::kWorkday).emplace_back();
      const auto flow = [&](Seconds time) {
        return static_cast<float>(UsualFlow(network.links()[link].id, time));
      };
      for (size_t i = 0; i < day.size(); ++i) {
        day[i] = {flow((static_cast<double>(i) + 0.5) * kQuarter) * 900, 36, 0.05F};
      }
      for (int i = 0; i < 288; ++i) traffic->flows[link].push_back(flow((i + 0.5) * 300));
    }
    model.emplace(network, std::move(profiles), LearnedWeights());
    twin = {.day_starts = {0}, .traffic = {traffic}};
  }

  static Network Freeway() {
    AsciiMap map("A---B---C---D---E---F---G---H---I---J---K---L---M");
    for (Link& link : map.spec().links) {
      link.lanes = 3;
      link.capacity = PerHour(6000);
      link.free_flow_time = 36;
    }
    return map.Build();
  }

  void StartAt(double hour) {
    log.emplace(network);
    monitor.emplace();
    now = hour * kHour;
    causes.clear();
  }

  // Reports every period, and checks every five minutes.
  void Live(double minutes, const Change& change = [](Heard&) {}) {
    const Seconds from = now;
    changed = used = 0;
    while (now < from + (minutes * kMinute)) {
      DetectorReport report;
      for (const LinkId link : network.links().ids()) {
        const std::string& id = network.links()[link].id;
        const double kph = std::normal_distribution(100.0, 2.0)(random);
        Heard heard{id,  id[0] < id[1], now, now - from, Draw(UsualFlow(id, now + (period / 2))),
                    kph, 3600 / kph};
        const Heard sound = heard;
        change(heard);
        report.readings.push_back({link, now, now + period, heard.vehicles, heard.kph / 3.6});
        if (probes) report.probes.push_back({link, {}, now + period, heard.time, 20});
        if (heard.vehicles != sound.vehicles || heard.kph != sound.kph ||
            heard.time != sound.time) {
          edits.push_back({link, now + period, heard.vehicles != sound.vehicles,
                           heard.kph != sound.kph, heard.time != sound.time});
        }
      }
      log->Add(report);
      now += period;
      if (std::fmod(now, 5 * kMinute) == 0) Stage();
    }
  }

  double Draw(VehiclesPerSecond flow) { return std::poisson_distribution(flow * period)(random); }

  void Stage() {
    log->Trim(now);
    const Calendar calendar{absl::UnixEpoch(), absl::UTCTimeZone()};
    monitor->Check(*log,
                   GetParam() ? UsualLinkTraffic(network, &twin, *model, calendar, now)
                              : UsualLinkTraffic(network, &twin),
                   reported, now, 5 * kMinute);
    for (auto& [key, detector] : log->detectors()) CheckReadings(network, now, detector);
    for (const FeedFault& fault : Faults()) causes.insert(std::string(Name(fault.error.cause)));
    const LinkSections sections(*log);
    const auto times = log->ProbesByMinute();
    for (const Edited& edit : std::exchange(edits, {})) {
      const auto& readings = sections.Of(edit.link)[0].readings;
      const DetectorReading& reading =
          *std::ranges::find(readings, edit.end, &DetectorReading::end);
      ++changed;
      if ((edit.count && reading.vehicles) || (edit.speed && reading.speed) ||
          (edit.time && times[edit.link].contains(edit.end - 30))) {
        ++used;
      }
    }
  }

  std::vector<FeedFault> Faults() const { return monitor->Faults(*log); }

  // The one fault is found in its first stage, spoils all its values, and ends with them.
  void ExpectFound(const Change& change, FeedError error, uint32_t links, bool from_start) {
    SCOPED_TRACE(Describe(error) + (from_start ? ", from the start" : ""));
    StartAt(from_start ? 7 : 6);
    if (!from_start) Live(60);
    Live(120, change);
    EXPECT_EQ(used, 0);
    ASSERT_EQ(Faults().size(), 1);
    EXPECT_EQ(Faults()[0].error.cause, error.cause);
    EXPECT_NEAR(Faults()[0].error.size, error.size, 1e-3);
    EXPECT_EQ(Faults()[0].links, links);
    // A probe time is of the last minute of its period.
    EXPECT_EQ(Faults()[0].since,
              (7 * kHour) + (error.cause == FeedCause::kTimeUnit ? 4 * kMinute : 0));
    for (const auto& [key, detector] : log->detectors()) EXPECT_EQ(detector.fault, std::nullopt);
    Live(5);
    EXPECT_THAT(Faults(), IsEmpty());
    Live(60);
    EXPECT_EQ(causes.size(), 1);
  }

  void ExpectFollowed(double hour, double minutes, const Change& change) {
    for (const bool from_start : {false, true}) {
      StartAt(from_start ? hour : hour - 1);
      if (!from_start) Live(60);
      Live(minutes, change);
      EXPECT_GT(used, 0.97 * changed) << hour;
      Live(60);
      EXPECT_THAT(causes, IsEmpty()) << hour;
    }
  }

  // From 1 to `to` in half an hour, and back in the last half of two hours.
  static double Ramp(const Heard& heard, double to) {
    return std::lerp(1, to, std::min({1.0, (heard.age + 300) / 1800, (7200 - heard.age) / 1800}));
  }

  struct Edited {
    LinkId link;
    Seconds end;
    bool count, speed, time;
  };

  const Network network = Freeway();
  std::optional<LearnedModel> model;
  UsualDay twin;
  SupplyOverlay reported;
  std::optional<DetectorLog> log;
  std::optional<DetectorFeedMonitor> monitor;
  std::mt19937 random{1};  // NOLINT(bugprone-random-generator-seed): the tests repeat.
  Seconds period = 5 * kMinute;
  bool probes = false;
  Seconds now = 0;
  std::vector<Edited> edits;
  std::set<std::string> causes;  // Of all faults since the start.
  int changed = 0;               // Rows of the last Live,
  int used = 0;                  // and those of them whose changed values were handed on.
};

INSTANTIATE_TEST_SUITE_P(, FeedChecks, ::testing::Bool(),
                         [](const auto& info) { return info.param ? "Learned" : "Twin"; });

TEST_P(FeedChecks, ASoundDayHasNoFault) {
  probes = true;
  for (const Seconds each : {kMinute, 5 * kMinute, 15 * kMinute}) {
    period = each;
    StartAt(0);
    Live(24 * 60);
    EXPECT_THAT(causes, IsEmpty()) << each;
  }
}

TEST_P(FeedChecks, NamesZerosAndOtherUnitsFromTheFirstReading) {
  using enum FeedCause;
  for (const bool start : {false, true}) {
    ExpectFound([](Heard& h) { h.kph = 0; }, {kZeroSpeeds}, 24, start);
    ExpectFound([](Heard& h) { h.vehicles = 0; }, {kZeroCounts}, 24, start);
    ExpectFound([](Heard& h) { h.vehicles *= 12; }, {kHourlyRates}, 24, start);
    ExpectFound([](Heard& h) { h.kph /= 1.609; }, {kSpeedUnit, 0.621}, 24, start);
    ExpectFound([](Heard& h) { h.kph *= 1.609; }, {kSpeedUnit, 1.609}, 24, start);
    ExpectFound([](Heard& h) { h.kph /= 3.6; }, {kSpeedUnit, 1 / 3.6}, 24, start);
    // Against the twin alone, it takes more even counts than one period has.
    if (GetParam() || !start)
      ExpectFound([](Heard& h) { h.vehicles *= 2; }, {kCountsMultiplied, 2}, 24, start);
  }
  probes = true;
  for (const bool start : {false, true}) {
    ExpectFound([](Heard& h) { h.time /= 60; }, {kTimeUnit, 1 / 60.0}, 24, start);
    ExpectFound([](Heard& h) { h.time *= 1000; }, {kTimeUnit, 1000}, 24, start);
  }
}

TEST_P(FeedChecks, EvenCountsTellDoublingFromADemandThatIsTooLow) {
  StartAt(7);
  Live(15, [](Heard& h) { h.vehicles *= 2; });
  EXPECT_THAT(causes, ::testing::ElementsAre("counts multiplied"));
  if (GetParam()) return;
  ExpectFollowed(7, 600, [&](Heard& h) {
    h.vehicles = Draw(UsualFlow(h.link, h.start) *
                      std::min({2.0, 1.1 + (h.age / kHour), 11 - (h.age / kHour)}));
  });
}

TEST_P(FeedChecks, FindsOneSuppliersDetectorsAndUsesTheOthers) {
  using enum FeedCause;
  const auto in_west = [](const Change& change) {
    return [change](Heard& h) {
      if (h.link[0] <= 'E' && h.link[1] <= 'E') change(h);
    };
  };
  for (const bool start : {false, true}) {
    ExpectFound(in_west([](Heard& h) { h.kph = 0; }), {kZeroSpeeds}, 8, start);
    ExpectFound(in_west([](Heard& h) { h.vehicles *= 12; }), {kHourlyRates}, 8, start);
    ExpectFound(in_west([](Heard& h) { h.kph /= 1.609; }), {kSpeedUnit, 0.621}, 8, start);
  }
}

TEST_P(FeedChecks, FindsWhereInAStageAFaultBegan) {
  period = kMinute;
  for (const double factor : {2, 60}) {
    StartAt(11);
    Live(62);
    Live(28, [&](Heard& h) { h.vehicles *= factor; });
    EXPECT_EQ(used, 0);
    ASSERT_EQ(Faults().size(), 1) << ::testing::PrintToString(causes);
    EXPECT_NEAR(Faults()[0].since, 12 * kHour + 2 * kMinute, kMinute);
  }
}

TEST_P(FeedChecks, FindsAFrozenFeed) {
  std::map<std::string, Heard> last;
  const auto remember = [&](Heard& h) { last.insert_or_assign(h.link, h); };
  const auto frozen = [&](Heard& h) { h = last.try_emplace(h.link, h).first->second; };
  probes = true;
  StartAt(6);
  Live(60, remember);
  Live(90, frozen);
  EXPECT_EQ(used, 0);
  Live(5);
  EXPECT_THAT(Faults(), IsEmpty());
  EXPECT_THAT(causes, ::testing::ElementsAre("frozen"));
  StartAt(7);
  Live(15, frozen);
  EXPECT_THAT(causes, ::testing::ElementsAre("frozen"));
}

TEST_P(FeedChecks, FindsAClockThatIsOffAndSwappedDirections) {
  for (const bool start : {false, true}) {
    for (const double hours : {1, -8}) {
      ExpectFound(
          [&](Heard& h) { h.vehicles = Draw(UsualFlow(h.link, h.start + 150 - (hours * kHour))); },
          {FeedCause::kClock, hours * kHour}, 24, start);
    }
    ExpectFound(
        [&](Heard& h) { h.vehicles = Draw(UsualFlow({h.link[1], h.link[0]}, h.start + 150)); },
        {FeedCause::kSwapped}, 24, start);
  }
}

TEST_P(FeedChecks, FindsOneSwappedPair) {
  StartAt(7);
  Live(60);
  Live(30, [&](Heard& h) {
    if (h.link == "JK" || h.link == "KJ")
      h.vehicles = Draw(UsualFlow({h.link[1], h.link[0]}, h.start + 150));
  });
  EXPECT_EQ(used, 0);
  ASSERT_EQ(Faults().size(), 1);
  EXPECT_EQ(Faults()[0].error.cause, FeedCause::kSwapped);
  EXPECT_EQ(Faults()[0].links, 2);
}

TEST_P(FeedChecks, FindsALaneThatIsLostFromASum) {
  StartAt(11);
  Live(60);
  Live(120, [](Heard& h) {
    if (h.link == "FG") h.vehicles = std::round(h.vehicles * 0.6);
  });
  EXPECT_LE(used, 1);
  ASSERT_EQ(Faults().size(), 1);
  EXPECT_EQ(Faults()[0].error.cause, FeedCause::kDeadLane);
  EXPECT_EQ(Faults()[0].link, network.FindLink("FG"));
  Live(20);
  EXPECT_THAT(Faults(), IsEmpty());
}

TEST_P(FeedChecks, FollowsSurgesAndQuietDays) {
  for (const double hour : {1, 5, 9, 15, 19}) {
    for (const double level : {1.3, 1.5, 0.55}) {
      for (const char last : {'E', 'M'}) {
        ExpectFollowed(hour, 120, [&](Heard& h) {
          if (h.link[0] <= last)
            h.vehicles = Draw(UsualFlow(h.link, h.start + 150) * Ramp(h, level));
        });
      }
    }
  }
}

// A third of the links stand at red for a minute, and those who waited take ten times as long.
TEST_P(FeedChecks, FollowsTheSwingsOfSignals) {
  period = kMinute;
  probes = true;
  StartAt(9);
  Live(60);
  Live(30, [&](Heard& h) {
    if (h.link[0] > 'E') return;
    if (std::fmod(h.start, 5 * kMinute) == 4 * kMinute) h.vehicles = 0;
    h.time *= 10;
  });
  EXPECT_THAT(causes, IsEmpty());
}

// Its traffic is that of a workday's quiet hours: it rises late and slowly, and has no peaks.
TEST_P(FeedChecks, FollowsAHolidayThatWasNotDeclared) {
  for (const double first_hour : {0, 7, 8}) {
    StartAt(first_hour);
    Live((24 - first_hour) * 60, [&](Heard& h) {
      const double rise = std::exp(-std::pow(((h.start / kHour) - 15) / 4.5, 2));
      h.vehicles = Draw(PerHour(300 + (1800 * rise)));
    });
    EXPECT_THAT(causes, IsEmpty()) << first_hour;
    EXPECT_GT(used, 0.99 * changed) << first_hour;
  }
}

TEST_P(FeedChecks, AFewVehiclesAfterFewerAreNoMultiple) {
  period = kMinute;
  StartAt(0);
  Live(5, [&](Heard& h) { h.vehicles = Draw(PerHour(h.age < 4 * kMinute ? 120 : 600)); });
  EXPECT_THAT(causes, IsEmpty());
}

// Four links report every five minutes, and the others have not yet reported since it began.
TEST_P(FeedChecks, NamesAFaultOnTheFirstDetectorsToReport) {
  for (const FeedCause cause : {FeedCause::kHourlyRates, FeedCause::kZeroSpeeds}) {
    StartAt(7);
    period = 15 * kMinute;
    Live(60);
    period = 5 * kMinute;
    const bool rates = cause == FeedCause::kHourlyRates;
    for (const char* id : {"AB", "BC", "CD", "DE"}) {
      const double vehicles = Draw(UsualFlow(id, now)) * (rates ? 12 : 1);
      log->Add({{{network.FindLink(id), now, now + period, vehicles, rates ? 27 : 0}}});
    }
    now += period;
    Stage();
    ASSERT_EQ(Faults().size(), 1) << Name(cause);
    EXPECT_EQ(Faults()[0].error.cause, cause);
    EXPECT_EQ(Faults()[0].links, 4);
    for (const auto& [key, detector] : log->detectors()) EXPECT_EQ(detector.fault, std::nullopt);
  }
}

TEST_P(FeedChecks, FollowsSnowEvenAtTheSpeedsOfMph) {
  for (const bool at_once : {false, true}) {
    ExpectFollowed(10, 120, [&](Heard& h) {
      h.vehicles = Draw(UsualFlow(h.link, h.start + 150) * (at_once ? 0.7 : Ramp(h, 0.7)));
      h.kph *= at_once ? 0.62 : Ramp(h, 0.62);
    });
  }
}

// The queue grows back from GH by a link every five minutes, and the road beyond is empty.
TEST_P(FeedChecks, FollowsAJamAndAClosure) {
  for (const double passing : {0.4, 0.0}) {
    ExpectFollowed(10, 60, [&](Heard& h) {
      if (!h.eastbound || 'G' - h.link[0] > h.age / 300) return;
      h.vehicles = std::round(h.vehicles * passing);
      if (h.link[0] <= 'G') h.kph *= 0.02 + (passing / 3);
      if (h.link[0] == 'G') h.vehicles += 1;
    });
  }
  reported = SupplyOverlay(network, std::vector<SupplyChange>{{.links = {network.FindLink("BC")},
                                                               .start = 10 * kHour,
                                                               .end = 11 * kHour,
                                                               .remaining_capacity = 0}});
  ExpectFollowed(10, 60, [](Heard& h) {
    if (h.eastbound && h.link != "AB") h.vehicles = 0;
  });
}

TEST_P(FeedChecks, AFaultOutlastsSavingAndTrustEndsIt) {
  const auto doubled = [](Heard& h) { h.vehicles *= 2; };
  StartAt(6);
  Live(60);
  Live(90, doubled);
  const IdMap ids(IdsOf(network, absl::UnixEpoch()), network, absl::UnixEpoch());
  for (auto& [key, detector] : log->detectors()) {
    stored::SeriesState message;
    FeedStore::Write(detector.counts, message);
    detector.counts = FeedStore::Read(message, ids);
  }
  Live(5, doubled);
  EXPECT_EQ(used, 0);
  EXPECT_EQ(Faults().at(0).since, 7 * kHour);
  monitor->Trust();
  Live(5, doubled);
  EXPECT_EQ(used, changed);
}

class StampChecks : public ::testing::Test {
 protected:
  void Send(Seconds now, Seconds end) {
    DetectorReport report{{{LinkId(0), end - 300, end, 20}}};
    report.refused_times = TimesFarAhead(network, report, now);
    if (report.refused_times) report.readings.clear();
    stamps.Note(report, now);
    stamps.Trim(now);
  }

  const Network network = AsciiMap("A-->B").Build();
  FeedStamps stamps;
};

TEST_F(StampChecks, ASteadyOffsetIsAClockUntilTheTimesAreRight) {
  for (const Seconds ahead : {kHour, -kHour, -5.5 * kHour}) {
    Send(kDay + 90, kDay + ahead);
    EXPECT_FALSE(stamps.Fault());
    Send(kDay + 420, kDay + 300 + ahead);
    EXPECT_EQ(stamps.Fault().value().error.size, ahead);
    Send(kDay + 690, kDay + 600);
    EXPECT_FALSE(stamps.Fault());
  }
}

TEST_F(StampChecks, PastReadingsForTheArchiveAreNot) {
  for (int minute = 0; minute < 20; ++minute) {
    Send(kDay + (minute * kMinute), minute * kHour / 4);
    EXPECT_FALSE(stamps.Fault());
  }
}

TEST(LaneChecks, ALaneIsDeadUnlessTheOthersTakeItsTraffic) {
  const Network network = AsciiMap("A-->B").Road("AB", 60, 3600).Build();
  for (const double beside : {12, 22}) {
    DetectorLog log(network);
    for (int minute = 0; minute < 25; ++minute) {
      const Seconds end = (minute + 1) * kMinute;
      log.Add({{{.link = LinkId(0),
                 .start = end - 60,
                 .end = end,
                 .vehicles = minute < 20 ? 10 : 0,
                 .lane = 1},
                {.link = LinkId(0),
                 .start = end - 60,
                 .end = end,
                 .vehicles = minute < 20 ? 12 : beside,
                 .lane = 2}}});
      std::vector<Detector*> lanes;
      for (auto& [key, detector] : log.detectors()) lanes.push_back(&detector);
      const bool dead = beside == 12;
      EXPECT_EQ(
          CheckLanes(network.links()[LinkId(0)], lanes, false, end).has_value() || lanes[0]->fault,
          dead && minute >= 20);
      EXPECT_EQ(lanes[0]->fault.has_value(), dead && minute == 24);
    }
  }
}

}  // namespace
}  // namespace rollway::testing
