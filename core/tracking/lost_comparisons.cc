#include "core/tracking/lost_comparisons.h"

#include <cmath>
#include <cstddef>
#include <numeric>
#include <vector>

namespace rollway {
namespace {

// Feeds give times in whole seconds, which is this share of a link of 100 s.
constexpr double kTimeNoise = 0.01;
// Links err together, so a whole quarter of an hour is one observation of Student's paired test.
// Six of them pass this value by chance once in 200, and eight once in 400.
constexpr size_t kMinQuarters = 6;
constexpr double kCriticalT = 4;

double SumOfErrors(const ScoreSums& sums, ScoredQuantity quantity, Estimate estimate) {
  return (quantity == ScoredQuantity::kCount ? sums.squared_errors : sums.time_errors)[estimate];
}

// Differences are taken as shares of both errors, so that one jam does not outweigh all else.
bool LosesSteadily(const Comparison& comparison, std::span<const ScoreSums> quarters) {
  std::vector<double> differences;
  for (const ScoreSums& quarter : quarters) {
    const double own = SumOfErrors(quarter, comparison.quantity, kPrediction);
    const double other = SumOfErrors(quarter, comparison.quantity, comparison.baseline);
    if (own + other > 0) differences.push_back((own - other) / (own + other));
  }
  if (differences.size() < kMinQuarters) return false;
  const auto count = static_cast<double>(differences.size());
  const double mean = std::reduce(differences.begin(), differences.end()) / count;
  double squares = 0;
  for (const double difference : differences) squares += std::pow(difference - mean, 2);
  return mean > kCriticalT * std::sqrt(squares / (count - 1) / count);
}

}  // namespace

bool Loses(const Comparison& comparison, std::span<const ScoreSums> quarters, bool lost_before) {
  ScoreSums all;
  for (const ScoreSums& quarter : quarters) all += quarter;
  const double excess = SumOfErrors(all, comparison.quantity, kPrediction) -
                        SumOfErrors(all, comparison.quantity, comparison.baseline);
  // The variance of a Poisson count is its mean. On an empty road, one vehicle is still noise.
  const double noise = comparison.quantity == ScoredQuantity::kCount ? all.vehicles + all.counts
                                                                     : kTimeNoise * all.times;
  if (lost_before) return excess > noise / 2;
  return excess > noise && LosesSteadily(comparison, quarters);
}

}  // namespace rollway
