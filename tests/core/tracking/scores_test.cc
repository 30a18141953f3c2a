#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <cmath>
#include <functional>
#include <vector>

#include "core/base/random.h"
#include "core/tracking/prediction_scores.h"
#include "tests/support/ascii_map.h"
#include "tests/support/usual_model.h"

namespace rollway::testing {
namespace {

using ::testing::IsEmpty;

// Both links usually pass 200 vehicles a quarter in 100 s. Plans say 300, and the free-flow 60 s.
class Scoring : public ::testing::Test {
 protected:
  Scoring() {
    UsualProfile day;
    day.fill({200, 100, 0.1F});
    model = ModelOf(network, {{ab, day}, {bc, day}});
  }

  // Reports the five minutes before `end`.
  void Report(LinkId link, Seconds end, double vehicles_in_quarter, Seconds time,
              bool withheld = false) {
    const DetectorReport report{
        {{link, end - (5 * kMinute), end, vehicles_in_quarter / 3, {}, withheld}},
        {{.link = link, .time = end, .travel_time = time, .withheld = withheld}}};
    log.Add(report);
    scorer.HearWithheld(report.probes);
  }

  // A stage that is solved at `now`, for a plan of `length` from `start`.
  TrackingReport Stage(Seconds now, Seconds start, Seconds length = 70 * kMinute) {
    log.Trim(now);
    scorer.Review(log, LinkSections(log), now);
    Plan plan{.start = start, .end = start + length, .interval = kMinute};
    plan.link_states.assign(plan.intervals(),
                            IdVector<LinkId, LinkState>(2, {.flow = predicted_flow}));
    plan.ranges = {{0}, IdVector<LinkId, TimeRanges::Factors>(2), {{0.5}, {2.5}}};
    scorer.Note({plan, nullptr, PredictionOf(network, plan, nullptr, no_incidents),
                 UsualLinkTraffic(network, nullptr, *model, {}, now)},
                log);
    TrackingReport report;
    scorer.Report(report);
    return report;
  }

  // Stages every five minutes, each four minutes after the readings that `report` makes.
  TrackingReport Run(Seconds span, const std::function<void(Seconds end)>& report) {
    TrackingReport last;
    for (const Seconds end = heard + span; heard < end;) {
      report(heard += 5 * kMinute);
      last = Stage(heard + (4 * kMinute), heard + (5 * kMinute));
    }
    return last;
  }

  const Network network = AsciiMap("A-->B-->C").Build();
  const LinkId ab = network.FindLink("AB");
  const LinkId bc = network.FindLink("BC");
  const SupplyOverlay no_incidents;
  std::shared_ptr<const LearnedModel> model;
  DetectorLog log{network};
  PredictionScorer scorer;
  float predicted_flow = PerHour(1200);
  Seconds heard = 0;
};

// Against 300 predicted, 280 has a GEH of 2.3 on hourly rates, and 360 one of 6.6.
TEST_F(Scoring, CountsFromAPlansStartFollowTheDefinitionsOfRmsnAndGeh) {
  for (int minute = 5; minute <= 20; minute += 5) {
    Report(ab, minute * kMinute, 280, 100);
    Report(bc, minute * kMinute, 360, 100);
  }
  scorer.Note({{.end = 20 * kMinute,
                .link_states = std::vector(20, IdVector<LinkId, LinkState>(2, {predicted_flow}))},
               nullptr,
               Prediction(network, nullptr, 0, nullptr, no_incidents),
               UsualLinkTraffic(network)},
              log);
  const auto scores_at = [&](Seconds now) {
    scorer.Review(log, LinkSections(log), now);
    TrackingReport report;
    scorer.Report(report);
    return report.scores;
  };
  EXPECT_THAT(scores_at(14 * kMinute), IsEmpty());
  const std::vector<PredictionScore> scores = scores_at(20 * kMinute);
  ASSERT_EQ(scores.size(), 2);
  EXPECT_EQ(scores[1].ahead, 5 * kMinute);
  EXPECT_EQ(scores[1].samples, 2);
  EXPECT_NEAR(scores[1].rmsn, std::sqrt(((20 * 20) + (60 * 60)) / 2.0) / 320, 1e-6);
  EXPECT_EQ(scores[1].geh_under_5, 0.5);
  EXPECT_THAT(scores_at(3 * kHour), IsEmpty());
}

TEST_F(Scoring, TheBaselinesAreScoredOnTheSameSamplesAndIgnoreWhatIsWithheld) {
  const ScoreTable scores = Run(4 * kHour, [&](Seconds end) {
                              Report(ab, end, 240, 120);
                              Report(bc, end, 400, 160, /*withheld=*/true);
                            }).horizon_scores;
  ASSERT_EQ(scores.size(), 6);
  for (const auto& [key, sums] : scores) {
    const double kept = std::pow(0.5, key.ahead / kHour);
    const double count = key.withheld ? 400 : 240;
    const double time = key.withheld ? 160 : 120;
    EXPECT_EQ(sums.counts, 8);
    EXPECT_EQ(sums.times, 8);
    EXPECT_NEAR(*sums.Rmsn(kPrediction), std::abs((300 / count) - 1), 1e-4);
    EXPECT_NEAR(*sums.Rmsn(kUsualDay), 1 - (200 / count), 1e-4);
    EXPECT_NEAR(*sums.Rmsn(kScaledDay), 1 - (200 * std::pow(481.0 / 401, kept) / count), 1e-4);
    EXPECT_NEAR(*sums.TimeError(kPrediction), 1 - (60 / time), 1e-4);
    EXPECT_NEAR(*sums.TimeError(kUsualDay), 1 - (100 / time), 1e-4);
    EXPECT_NEAR(*sums.TimeError(kScaledDay),
                1 - (100 * (key.withheld ? 1 : std::pow(1.2, kept)) / time), 1e-4);
    // Both a jam and the range's end begin at 150 s.
    EXPECT_EQ(sums.jams, key.withheld ? 8 : 0);
    EXPECT_EQ(sums.ShareInRange(), key.withheld ? 0 : 1);
  }
}

// 5,000 vehicles a day are 52.1 a quarter.
TEST_F(Scoring, ALinkIsLeftOutOnlyIfItIsQuietAndFarQuieterThanTheOthers) {
  const auto links_scored = [&](float on_ab, float on_bc) {
    std::map<LinkId, UsualProfile> days;
    days[ab].fill({on_ab, 100, 0.1F});
    days[bc].fill({on_bc, 100, 0.1F});
    model = ModelOf(network, days);
    const TrackingReport report = Run(4 * kHour, [&](Seconds end) {
      Report(ab, end, on_ab, 100);
      Report(bc, end, on_bc, 100);
    });
    const ScoreSums& sums = report.horizon_scores.at({.ahead = kHour});
    EXPECT_EQ(sums.counts, sums.times);
    return sums.counts / 8;
  };
  EXPECT_EQ(links_scored(1000, 52), 1);
  EXPECT_EQ(links_scored(1000, 53), 2);
  EXPECT_EQ(links_scored(20, 10), 2);
}

TEST_F(Scoring, WhatIsScoredBeginsNoSoonerThanAllThatWasHeardEnds) {
  Report(ab, 15 * kMinute, 200, 100);
  log.Add(DetectorReport{{}, {{.link = bc, .time = 18.2 * kMinute, .travel_time = 100}}});
  Stage(19 * kMinute, 20 * kMinute, 30 * kMinute);
  std::vector<std::pair<Seconds, Seconds>> counts;
  for (heard = 20 * kMinute; heard <= 2 * kHour; heard += 5 * kMinute) {
    Report(ab, heard, 200, 100);
    scorer.Review(log, LinkSections(log), heard);
    TrackingReport report;
    scorer.Report(report);
    for (const ScoreSample& sample : report.just_scored) {
      if (sample.quantity == ScoredQuantity::kCount) {
        counts.emplace_back(sample.key.ahead / kMinute, sample.from / kMinute);
      }
    }
  }
  // The plan has no flows an hour ahead.
  EXPECT_THAT(counts, ::testing::ElementsAre(std::pair(15, 19), std::pair(30, 34)));
}

TEST_F(Scoring, ALossIsRaisedOnceAndEndsOnce) {
  int changes = 0;
  bool lost = false;
  for (int stage = 0; stage < 12 * 12; ++stage) {
    predicted_flow = PerHour(stage >= 24 && stage < 72 ? 1000 : 800);
    const TrackingReport report = Run(5 * kMinute, [&](Seconds end) {
      const double vehicles = (200 + (60 * (Uniform(1, Purpose("count"), stage) - 0.5))) / 3;
      log.Add(DetectorReport{{{ab, end - (5 * kMinute), end, vehicles}}});
    });
    if (lost == report.lost.empty()) ++changes;
    lost = !report.lost.empty();
    if (stage < 24 || stage == 71) {
      EXPECT_EQ(lost, stage == 71) << stage;
    }
  }
  EXPECT_EQ(changes, 2);
}

// Each quarter has ten counts of 100, whose mean squared errors are given.
bool LosesWith(const std::vector<double>& own, double baseline, bool lost_before = false) {
  std::vector<ScoreSums> quarters;
  quarters.reserve(own.size());
  for (const double error : own) {
    quarters.push_back(
        {.counts = 10, .vehicles = 1000, .squared_errors = {10 * error, 10 * baseline}});
  }
  return Loses({}, quarters, lost_before);
}

TEST(Losses, NeedMoreThanATieChanceOrOneBadQuarter) {
  EXPECT_TRUE(LosesWith(std::vector(6, 400.0), 200));
  EXPECT_FALSE(LosesWith(std::vector(5, 400.0), 200));
  EXPECT_FALSE(LosesWith(std::vector(8, 200.0), 200));
  EXPECT_FALSE(LosesWith(std::vector(8, 0.0), 0));
  EXPECT_FALSE(LosesWith(std::vector(8, 80.0), 0));
  EXPECT_FALSE(LosesWith({200, 190, 210, 200, 9000, 200, 190, 210}, 200));
  EXPECT_TRUE(LosesWith(std::vector(8, 80.0), 0, /*lost_before=*/true));
  EXPECT_FALSE(LosesWith(std::vector(8, 40.0), 0, /*lost_before=*/true));
}

TEST(Losses, OfTimesNeedMoreThanOnePoint) {
  const auto loses = [](double error) {
    const std::vector quarters(8, ScoreSums{.times = 10, .time_errors = {10 * error, 1, 0.4}});
    return Loses({.quantity = ScoredQuantity::kTravelTime, .baseline = kScaledDay}, quarters,
                 false);
  };
  EXPECT_FALSE(loses(0.049));
  EXPECT_TRUE(loses(0.051));
}

}  // namespace
}  // namespace rollway::testing
