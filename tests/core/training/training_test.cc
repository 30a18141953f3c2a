#include "core/training/training.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <cmath>
#include <functional>
#include <numbers>

#include "core/base/random.h"
#include "core/base/statistics.h"
#include "core/training/examples.h"
#include "core/training/usual_day_fit.h"
#include "tests/support/ascii_map.h"

namespace rollway {
namespace {

using ::testing::HasSubstr;

// A day is counted from Monday 6 May 2024, and a link from the start of the road.
using Process = std::function<QuarterTraffic(int day, int link, int quarter)>;

template <class... Keys>
float Normal(Keys... keys) {
  return static_cast<float>(std::sqrt(-2 * std::log(1 - Uniform(1, Purpose("radius"), keys...))) *
                            std::cos(2 * std::numbers::pi * Uniform(1, Purpose("angle"), keys...)));
}

// Every quarter is drawn anew, so the best prediction is the usual day, which errs by 10%.
QuarterTraffic Noise(int day, int link, int quarter) {
  return {1000 + (100 * Normal(day, link, quarter, 0)),
          100 * std::exp(0.1F * Normal(day, link, quarter, 1))};
}

// The same noise, but flows move down the road by a link a quarter, and times move up it.
QuarterTraffic Waves(int day, int link, int quarter) {
  return {Noise(day, 0, quarter - link).vehicles, Noise(day, 0, quarter + link).travel_time};
}

class BackwardsExecutor final : public Executor {
 public:
  size_t workers() const override { return 3; }
  void ForEach(size_t count, const Task& task) const override {
    while (count-- > 0) task(count, count % 3);
  }
};

class Training : public ::testing::Test {
 protected:
  struct Errors {
    double vehicles = 0;  // Root mean square.
    double time = 0;      // The same, of logarithms.
    double in_range = 0;
  };

  TrafficHistory History(const Process& process, const std::vector<int>& days) const {
    TrafficHistory history;
    for (const int day : days) history.dates.push_back(absl::CivilDay(2024, 5, 6) + day);
    for (const LinkId id : network_.links().ids()) {
      const auto along = static_cast<int>(std::ranges::find(road_, id) - road_.begin());
      LinkReadings& link = history.links.emplace_back(LinkReadings{.link = id});
      for (const int day : days) {
        DayTraffic& traffic = link.days.emplace_back();
        for (int quarter = 0; quarter < 96; ++quarter)
          traffic[quarter] = process(day, along, quarter);
      }
    }
    return history;
  }

  TrainedModel TrainOn(const TrafficHistory& history,
                       const Executor& executor = SerialExecutor()) const {
    return Train(network_, history, SortDays(history, {}), executor);
  }

  // Of the next quarter on the middle links, over later Wednesdays.
  Errors Score(const LearnedModel& model, const Process& process,
               const std::vector<IgnoredReadings>& silent = {}) const {
    Average vehicles;
    Average time;
    Average in_range;
    for (const int day : {72, 79, 86}) {
      const TrafficHistory today = History(process, {day});
      const Calendar calendar = On(day);
      RecentReadings readings;
      for (int last = 0; last < 95; ++last) {
        for (const LinkReadings& link : today.links) AddPastReading(link, 0, last, 0, readings);
        const LearnedPrediction prediction =
            model.Predict(calendar, readings, (last + 1) * kQuarter, silent);
        for (int link = 3; link < 7; ++link) {
          const LinkOutlook expected = prediction.At(road_[link], (last + 1.5) * kQuarter);
          const QuarterTraffic next = process(day, link, last + 1);
          if (!next.counted()) continue;
          vehicles.Add(std::pow((expected.flow * kQuarter) - next.vehicles, 2));
          time.Add(std::pow(std::log(expected.travel_time / next.travel_time), 2));
          in_range.Add(next.travel_time > expected.low && next.travel_time < expected.high ? 1 : 0);
        }
      }
    }
    return {std::sqrt(vehicles.Or(NAN)), std::sqrt(time.Or(NAN)), in_range.Or(NAN)};
  }

  static Calendar On(int day) {
    return {absl::FromCivil(absl::CivilDay(2024, 5, 6) + day, absl::UTCTimeZone()),
            absl::UTCTimeZone()};
  }

  const Network network_ = testing::AsciiMap("A->B->C->D->E->F->G->H->I->J->K").Build();
  const std::vector<LinkId> road_ = testing::LinksAlong(network_, "ABCDEFGHIJK");
  const std::vector<int> midweek_ = {1, 2, 3, 8, 9, 10, 15, 16, 17};
};

TEST_F(Training, LearnsFromNeighboursWhatWillReachASilentLink) {
  const TrainedModel trained = TrainOn(History(Waves, midweek_));
  const Errors errors = Score(trained.model, Waves, {{road_[5]}});
  // Nothing that reads only a link's own past can err by under 100 vehicles or 0.1.
  EXPECT_LT(errors.vehicles, 60);
  EXPECT_LT(errors.time, 0.06);
  // Its own score is also of the road's first links, which have no warning of what is to come.
  EXPECT_LT(trained.errors.flows.value_or(1), 0.8);
}

TEST_F(Training, LearnsNotToFollowNoiseAndHowWideItIs) {
  const Errors errors = Score(TrainOn(History(Noise, midweek_)).model, Noise);
  // A mean of nine days errs by 105, and the scaled usual day by 123.
  EXPECT_NEAR(errors.vehicles, 105, 7);
  EXPECT_NEAR(errors.time, 0.105, 0.007);
  EXPECT_NEAR(errors.in_range, 0.8, 0.04);
}

// The scaled usual day keeps 2^(-1/4) of a deviation's logarithm in the next quarter.
TEST_F(Training, FollowsASurgeAndAJamThoughItHasOnlyMetNoise) {
  const TrainedModel trained = TrainOn(History(Noise, midweek_));
  const auto next_quarter = [&](QuarterTraffic all_day) {
    const TrafficHistory today = History([&](int, int, int) { return all_day; }, {72});
    RecentReadings readings;
    for (int last = 0; last < 40; ++last) {
      for (const LinkReadings& link : today.links) AddPastReading(link, 0, last, 0, readings);
    }
    return trained.model.Predict(On(72), readings, 40 * kQuarter).At(road_[5], 40.5 * kQuarter);
  };
  const auto usual = [&](double quarter) {
    return trained.model.Usual(On(72), road_[5], quarter * kQuarter);
  };
  const double kept = std::exp2(-0.25);
  const double surge = 2 * 1400 / kQuarter / (usual(38.5).flow + usual(39.5).flow);
  EXPECT_NEAR(next_quarter({1400, 100}).flow / usual(40.5).flow, std::pow(surge, kept), 0.02);
  EXPECT_NEAR(next_quarter({1000, 300}).travel_time / usual(40.5).travel_time,
              std::pow(300 / usual(39.5).travel_time, kept), 0.05);
}

// If a day were in the usual day that it is measured against, the ranges would be far too narrow.
TEST_F(Training, TwoDaysOfThreeHoursBeatTheScaledDayAndKeepWideRanges) {
  const Process mornings = [](int day, int link, int quarter) {
    return quarter >= 28 && quarter < 40 ? Noise(day, link, quarter) : QuarterTraffic();
  };
  const TrainedModel trained = TrainOn(History(mornings, {1, 2}));
  const Errors errors = Score(trained.model, mornings);
  const Errors scaled = Score(LearnedModel(network_, trained.model.usual(), {}), mornings);
  EXPECT_LE(errors.vehicles, scaled.vehicles);
  EXPECT_LE(errors.time, scaled.time);
  EXPECT_GT(errors.in_range, 0.75);
  EXPECT_TRUE(std::isnan(trained.model.Usual(On(1), road_[0], 15 * kHour).flow));
}

TEST_F(Training, OneDayLeavesTheScaledUsualDay) {
  const TrainedModel trained = TrainOn(History(Noise, {1}));
  EXPECT_TRUE(trained.model.weights().perceptrons.empty());
  EXPECT_THAT(trained.Summary(), HasSubstr("too few days"));
  EXPECT_NEAR(trained.model.Usual(On(8), road_[2], 40.5 * kQuarter).flow * kQuarter,
              Noise(1, 2, 40).vehicles, 0.01);
}

// The quantiles of n equal errors add up, and those of independent normal ones grow as the root.
// With 760 quarters, an outer tenth has a standard error of 5%.
TEST_F(Training, APathsRangeFollowsHowItsLinksErrTogether) {
  const auto together = [](int day, int /*link*/, int quarter) { return Noise(day, 0, quarter); };
  const std::vector<int> days = {0, 1, 2, 3, 7, 8, 9, 10};
  const PathRangeFactors alike = TrainOn(History(together, days)).model.weights().paths;
  const PathRangeFactors apart = TrainOn(History(Noise, days)).model.weights().paths;
  for (const size_t length : {1, 2, 3}) {
    EXPECT_NEAR(alike.below.at(length), 1, 0.15) << length;
    EXPECT_NEAR(alike.above.at(length), 1, 0.15) << length;
    EXPECT_NEAR(apart.below.at(length), 1 / std::sqrt(1 << length), 0.08) << length;
    EXPECT_NEAR(apart.above.at(length), 1 / std::sqrt(1 << length), 0.08) << length;
  }
  EXPECT_EQ(apart.above.back(), apart.above[3]);
}

TEST_F(Training, IsTheSameInAnyOrderOfTasks) {
  const TrafficHistory history = History(Waves, {1, 2, 3});
  const LearnedWeights forwards = TrainOn(history).model.weights();
  const LearnedWeights backwards = TrainOn(history, BackwardsExecutor()).model.weights();
  ASSERT_EQ(forwards.perceptrons.size(), 3);
  for (size_t i = 0; i < 3; ++i) {
    EXPECT_TRUE(forwards.perceptrons[i].weights == backwards.perceptrons.at(i).weights);
  }
}

TEST_F(Training, AnHoursReadingArrivesOnlyWhenItIsOver) {
  TrafficHistory history = History([](int, int, int) { return QuarterTraffic{50, 70}; }, {1});
  history.links[0].period = kHour;
  RecentReadings readings;
  for (size_t quarter = 0; quarter < 7; ++quarter) {
    AddPastReading(history.links[0], 0, quarter, 0, readings);
  }
  EXPECT_THAT(readings.links().begin()->second.counts,
              ::testing::ElementsAre(RecentCount{0, kHour, 200}));
}

TEST_F(Training, UsualDaysKeepFridaysApartAndOneJamOut) {
  const Process process = [](int day, int /*link*/, int quarter) {
    if (quarter == 50) return QuarterTraffic();
    const float vehicles = day % 7 == 4 ? 1300 : 1000;
    return QuarterTraffic{day == 5 ? 400 : vehicles, day == 2 ? 500.0F : 100.0F};
  };
  const UsualProfiles usual = FitUsualDays(
      network_, History(process, {1, 2, 3, 4, 5, 8, 11}),
      {{DayType::kWorkday, {0, 1, 2, 5}}, {DayType::kFriday, {3, 6}}, {DayType::kSaturday, {4}}},
      SerialExecutor());
  for (const size_t quarter : {20, 50}) {
    EXPECT_NEAR(usual.Days(DayType::kWorkday)[0][quarter].vehicles, 1000, 20);
    EXPECT_NEAR(usual.Days(DayType::kFriday)[0][quarter].vehicles, 1300, 50);
    EXPECT_NEAR(usual.Days(DayType::kSaturday)[0][quarter].vehicles, 400, 0.01);
    EXPECT_NEAR(usual.Days(DayType::kWorkday)[0][quarter].travel_time, 100, 0.01);
    EXPECT_GT(usual.Days(DayType::kWorkday)[0][quarter].spread,
              5 * usual.Days(DayType::kSaturday)[0][quarter].spread);
  }
}

}  // namespace
}  // namespace rollway
