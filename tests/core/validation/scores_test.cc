#include "core/validation/scores.h"

#include <gtest/gtest.h>

#include <algorithm>

#include "core/validation/mean_traffic.h"
#include "core/validation/times_of_day.h"

namespace rollway {
namespace {

constexpr float kNone = QuarterTraffic::kUnknown;

void FillHour(DayTraffic& day, size_t hour, float flow, float time) {
  std::fill_n(&day[hour * 4], 4, QuarterTraffic{flow / 4, time});
}

Scores ScoresOf(LinkComparison link) {
  link.best_time = BestHourTime(link.measured);
  Scores scores;
  scores.Add(link);
  return scores;
}

// Against 1,000, 1,160 has a GEH of 4.87 and 840 one of 5.28.
TEST(Scores, CountsFollowTheDefinitionsOfGehRmsnAndBias) {
  LinkComparison link;
  for (const size_t hour : {6, 7, 8}) FillHour(link.measured, hour, 1000, kNone);
  FillHour(link.modelled, 6, 1160, 60);
  FillHour(link.modelled, 7, 840, 60);
  FillHour(link.modelled, 8, 1060, 60);
  FillHour(link.modelled, 9, 5000, 60);
  const Scores scores = ScoresOf(link);
  EXPECT_EQ(scores.counts, 3);
  EXPECT_EQ(scores.good_counts, 2);
  EXPECT_NEAR(*scores.rmsn(), std::sqrt((25600 + 25600 + 3600) / 3.0) / 1000, 1e-9);
  EXPECT_NEAR(*scores.count_bias(), 0.02, 1e-9);
  EXPECT_FALSE(scores.times_within_15());
  EXPECT_FALSE(scores.passes());
}

TEST(Scores, AnEmptyRoadMatchesAnEmptyRoad) {
  LinkComparison link;
  FillHour(link.measured, 3, 0, kNone);
  FillHour(link.modelled, 3, 0, 60);
  EXPECT_EQ(ScoresOf(link).geh_under_5(), 1);
  EXPECT_FALSE(ScoresOf(link).rmsn());
}

TEST(Scores, CongestedHoursAreThoseOverOneAndAHalfTimesTheBest) {
  LinkComparison link;
  size_t hour = 0;
  for (const auto& [measured, modelled] :
       {std::pair(100, 114), {150, 180}, {200, 140}, {400, 360}}) {
    FillHour(link.measured, hour, 1000, measured);
    FillHour(link.modelled, hour++, 1000, modelled);
  }
  const Scores scores = ScoresOf(link);
  EXPECT_EQ(scores.times_within_15(), 0.5);
  EXPECT_EQ(scores.congested_times, 2);
  EXPECT_NEAR(*scores.congested_time_error(), (0.3 + 0.1) / 2, 1e-9);
  EXPECT_NEAR(*scores.time_bias(), (0.14 + 0.2 - 0.3 - 0.1) / 4, 1e-9);
  EXPECT_EQ(scores.queues_false, 4);
  EXPECT_EQ(scores.queues_missed, 4);
  EXPECT_EQ(scores.queues_found, 4);
}

TEST(Scores, APartlyMeasuredHourIsComparedOverTheSameQuarters) {
  LinkComparison link;
  FillHour(link.modelled, 0, 4000, 500);
  link.measured[2] = {100, 60};
  link.measured[3] = {300, 100};
  link.modelled[2] = {110, 70};
  link.modelled[3] = {110, 90};
  const LinkHour hour = link.Hour(0);
  EXPECT_EQ(hour.counted_quarters, 2);
  EXPECT_EQ(hour.measured_flow, 800);
  EXPECT_EQ(hour.modelled_flow, 440);
  EXPECT_EQ(hour.measured_time, 90);
  EXPECT_EQ(hour.modelled_time, 80);
}

TEST(Scores, PassesFromEightyFivePercentOfBoth) {
  EXPECT_TRUE((Scores{.counts = 20, .good_counts = 17}.passes()));
  EXPECT_FALSE((Scores{.counts = 20, .good_counts = 16}.passes()));
  EXPECT_FALSE((Scores{.counts = 20, .good_counts = 20, .times = 20, .good_times = 16}.passes()));
  EXPECT_FALSE(Scores().passes());
}

TEST(MeanTraffic, TimesWithoutACountWeighAsTheMeanCount) {
  MeanTraffic mean;
  mean.Add({kNone, 30});
  EXPECT_EQ(mean.travel_time(), 30);
  mean.Add({100, 60});
  mean.Add({300, 120});
  mean.Add({});
  EXPECT_EQ(mean.vehicles(), 200);
  EXPECT_EQ(mean.travel_time(), ((200 * 30) + (100 * 60) + (300 * 120)) / 600);
}

TEST(TimesOfDay, MayPassMidnight) {
  const TimesOfDay night = ParseTimesOfDay("22:30-6").value();
  for (const size_t quarter : {90, 95, 0, 23}) EXPECT_TRUE(night.Contains(quarter));
  for (const size_t quarter : {89, 24}) EXPECT_FALSE(night.Contains(quarter));
  for (const char* text : {"", "6", "6-6", "6-25", "06:10-07:00", "6-7-8", "a-b", "6:60-8"}) {
    EXPECT_FALSE(ParseTimesOfDay(text).ok()) << text;
  }
}

}  // namespace
}  // namespace rollway
