// The parts of a calibration that have answers of their own. The whole is tested as a command.
#include <gtest/gtest.h>

#include <algorithm>
#include <numeric>

#include "core/base/random.h"
#include "core/calibration/count_fit.h"
#include "core/calibration/crossing_times.h"
#include "core/calibration/discharge_periods.h"
#include "core/calibration/running_time.h"
#include "core/calibration/sampling.h"

namespace rollway {
namespace {

// With a flat guess, the table of greatest entropy is the product of its margins.
TEST(CountFit, FindsTheTableOfGreatestEntropy) {
  CountFit fit;
  fit.targets = {{3000}, {1000}, {2400}, {1600}};
  for (const int origin : {0, 1}) {
    for (const int destination : {2, 3}) {
      fit.AddTrips(1000);
      fit.Pass(origin, 1);
      fit.Pass(destination, 1);
    }
  }
  const std::vector<double> trips = fit.Solve();
  const std::vector<double> expected = {1800, 1200, 600, 400};
  for (size_t i = 0; i < trips.size(); ++i) EXPECT_NEAR(trips[i], expected[i], 0.02 * expected[i]);
}

TEST(CountFit, KeepsToABoundAndLeavesUnseenTripsAlone) {
  CountFit fit;
  fit.targets = {{1000}, {200, /*upper_bound=*/true}, {5000, /*upper_bound=*/true}};
  for (const int route : {1, 2}) {
    fit.AddTrips(400);
    fit.Pass(0, 1);
    fit.Pass(route, 1);
  }
  fit.AddTrips(77);
  const std::vector<double> trips = fit.Solve();
  EXPECT_NEAR(trips[0], 200, 6);
  EXPECT_NEAR(trips[1], 800, 20);
  EXPECT_DOUBLE_EQ(trips[2], 77);
}

TEST(CountFit, MeetsCountsThatDisagreeBetweenThem) {
  CountFit fit;
  fit.targets = {{950}, {1050}};
  fit.AddTrips(300);
  fit.Pass(0, 1);
  fit.Pass(1, 1);
  EXPECT_NEAR(fit.Solve()[0], 1000, 15);
}

TEST(ThinWeights, KeepsTheLargeAndTheExpectedSums) {
  std::vector<double> given(1000);
  for (size_t i = 0; i < given.size(); ++i) given[i] = Uniform(1, Purpose("weight"), i);
  given[500] = 100;
  std::vector<double> thinned = given;
  ThinWeights(thinned, 51, 0.5);
  EXPECT_EQ(thinned[500], 100);
  EXPECT_NEAR(std::ranges::count_if(thinned, [](double weight) { return weight > 0; }), 51, 1);
  for (const int end : {100, 400, 1000}) {
    EXPECT_NEAR(std::accumulate(thinned.begin(), thinned.begin() + end, 0.0),
                std::accumulate(given.begin(), given.begin() + end, 0.0), 6);
  }
}

// A delay that grows by 2 minutes a quarter from 07:00 has the means 1, 3, 5 and so on.
TEST(CrossingTime, GivesBackAGrowingQueueAndKeepsOrder) {
  QuarterTimes times;
  times.running.fill(100);
  for (size_t i = 0; i < 6; ++i) times.queueing[28 + i] = static_cast<float>(60 + (120 * i));
  const CrossingTime crossing(times);
  EXPECT_NEAR(crossing.Leaves(3 * kHour), (3 * kHour) + 100, 1e-3);
  EXPECT_NEAR(crossing.Leaves((7.75 * kHour) - 460), 7.75 * kHour, 2);
  for (Seconds enter = 0; enter < 2 * kDay; enter += 37) {
    ASSERT_LE(crossing.Leaves(enter), crossing.Leaves(enter + 37));
  }
}

TEST(DischargePeriods, JoinOnlyWhatIsAlike) {
  ByQuarter<QuarterDischarge> quarters;
  quarters[28] = {901, 5, 10};
  quarters[29] = {899, 5, 200};
  quarters[30] = {700, 5, 200};
  quarters[31] = {700, 5, 20};
  const std::vector<Bottleneck::Period> expected = {
      {DayType::kSunday, 7 * kHour, 7.5 * kHour, PerHour(3600), 200},
      {DayType::kSunday, 7.5 * kHour, 7.75 * kHour, PerHour(2800), 200},
      {DayType::kSunday, 7.75 * kHour, 8 * kHour, PerHour(2800), 20}};
  EXPECT_EQ(ToPeriods(DayType::kSunday, PerHour(3600), quarters), expected);
}

TEST(RunningTime, IsFittedToThePointsThatAreNoQueue) {
  std::vector<TimeAtFlow> points;
  for (int i = 1; i <= 40; ++i) {
    const double flow = i / 40.0;
    points.push_back({flow, 100 + (20 * flow * flow), 1, true});
    if (i > 25) points.push_back({flow, 150.0 + (10 * i), 1, true});
  }
  const RunningTime running = FitRunningTime(points, 1).value();
  EXPECT_NEAR(running.light, 100, 0.1);
  EXPECT_NEAR(running.slope, 20, 0.2);
  EXPECT_EQ(FitRunningTime(points, 0)->slope, 0);
}

}  // namespace
}  // namespace rollway
