// The estimators of the correction, on series and networks whose truth is known.
#include <gtest/gtest.h>

#include <cmath>
#include <random>
#include <vector>

#include "core/tracking/error_model.h"
#include "core/tracking/shared_errors.h"

namespace rollway::testing {
namespace {

constexpr Seconds kStep = 5 * kMinute;
constexpr double kVehicles = 25;

// Fifty errors of one kind, each sampled every five minutes.
class Filters : public ::testing::Test {
 protected:
  struct Series : FilteredError {
    double truth = 0;
  };

  void Observe(Series& series, double value) {
    series.Fade(kStep, model);
    series.Follow({value, kVehicles, now - kStep, now}, kStep, model);
  }
  // Returns the root mean square error of the estimates in its second half.
  double RunADay(double signal, Seconds persistence, double noise) {
    const double kept = std::exp(-kStep / persistence);
    double squares = 0;
    for (Series& series : all) series.truth = signal * normal(random);
    for (now = kStep; now <= kDay; now += kStep) {
      model.Age(kStep);
      for (Series& series : all) {
        series.truth =
            (kept * series.truth) + (signal * std::sqrt(1 - (kept * kept)) * normal(random));
        Observe(series, series.truth + (noise * normal(random)));
        if (now > kDay / 2) squares += std::pow(series.estimate - series.truth, 2);
      }
    }
    return std::sqrt(squares / (kDay / 2 / kStep) / static_cast<double>(all.size()));
  }

  std::mt19937 random{1};  // NOLINT(bugprone-random-generator-seed): the tests repeat.
  std::normal_distribution<double> normal;
  ErrorModel model;
  std::vector<Series> all{50};
  Seconds now = 0;
};

TEST_F(Filters, FindTheVariancesAndThePersistenceAndComeCloseToTheBestFilter) {
  constexpr double kSignal = 0.1;
  constexpr double kNoise = 0.05;
  const double error = RunADay(kSignal, 2 * kHour, kNoise);
  EXPECT_NEAR(std::sqrt(model.SignalVariance()), kSignal, 0.01);
  EXPECT_NEAR(std::sqrt(model.NoiseVariance(kVehicles)), kNoise, 0.005);
  EXPECT_NEAR(model.Persistence(), 2 * kHour, 30 * kMinute);
  // The Riccati equation, with the true values.
  double best = 0;
  for (int step = 0; step < 100; ++step) {
    best = std::lerp(kSignal * kSignal, best, std::exp(-kStep / kHour));
    best = 1 / ((1 / best) + (1 / (kNoise * kNoise)));
  }
  EXPECT_NEAR(error, std::sqrt(best), 0.05 * std::sqrt(best));
}

TEST_F(Filters, NoiseAloneMovesNextToNothing) { EXPECT_LT(RunADay(0, kHour, 0.1), 0.01); }

TEST_F(Filters, OneOutlierMovesLittleAndASecondIsBelieved) {
  RunADay(0.05, 2 * kHour, 0.1);
  Observe(all[0], 2);
  EXPECT_LT(all[0].estimate, 0.15);
  now += kStep;
  Observe(all[0], 2);
  EXPECT_GT(all[0].estimate, 1.9);
}

// Each of 20 pairs has ten links to itself.
class SharedErrors : public ::testing::Test {
 protected:
  static constexpr int kPairs = 20;
  static constexpr int kLinks = 10 * kPairs;

  SharedErrors() {
    for (int link = 0; link < kLinks; ++link) shares.insert(link, link % kPairs) = 1;
  }
  Eigen::VectorXd Draw(int size, double spread) {
    Eigen::VectorXd values(size);
    for (double& value : values) value = spread * normal(random);
    return values;
  }
  Eigen::VectorXd Fit(const Eigen::VectorXd& errors) const {
    return FitSharedErrors(shares, errors, Eigen::VectorXd::Constant(kLinks, 1e-4));
  }

  std::mt19937 random{1};  // NOLINT(bugprone-random-generator-seed): the tests repeat.
  std::normal_distribution<double> normal;
  Eigen::SparseMatrix<double> shares{kLinks, kPairs};
};

TEST_F(SharedErrors, WhatLinksAgreeOnIsFollowed) {
  const Eigen::VectorXd truth = Draw(kPairs, 0.2);
  const Eigen::VectorXd errors = (shares * truth) + Draw(kLinks, 0.05);
  EXPECT_LT((Fit(errors) - truth).norm(), 0.2 * truth.norm());
}

// Plain least squares would give each pair the mean of its links, which is off by 0.2 / sqrt(10).
TEST_F(SharedErrors, MisfitAloneMovesLittle) {
  const Eigen::VectorXd misfit = Draw(kLinks, 0.2);
  EXPECT_LT(Fit(misfit).norm() / std::sqrt(kPairs), 0.02);
}

}  // namespace
}  // namespace rollway::testing
