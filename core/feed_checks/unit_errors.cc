#include "core/feed_checks/unit_errors.h"

#include <algorithm>
#include <array>
#include <numbers>

#include "core/base/statistics.h"

namespace rollway {
namespace {

constexpr double kKilometresInMile = 1.609344;
// A feed is judged some hundred thousand times a year.
constexpr double kOddsOfNoAccident = 1e7;

constexpr std::array<FeedError, 6> kCountErrors = {{{FeedCause::kHourlyRates},
                                                    {FeedCause::kCountsMultiplied, 10},
                                                    {FeedCause::kCountsMultiplied, 5},
                                                    {FeedCause::kCountsMultiplied, 4},
                                                    {FeedCause::kCountsMultiplied, 3},
                                                    {FeedCause::kCountsMultiplied, 2}}};
constexpr std::array<FeedError, 4> kSpeedErrors = {{{FeedCause::kSpeedUnit, 1 / kKilometresInMile},
                                                    {FeedCause::kSpeedUnit, kKilometresInMile},
                                                    {FeedCause::kSpeedUnit, 1 / 3.6},
                                                    {FeedCause::kSpeedUnit, 3.6}}};
constexpr std::array<FeedError, 5> kTimeErrors = {{{FeedCause::kTimeUnit, 1 / kMinute},
                                                   {FeedCause::kTimeUnit, 1 / kHour},
                                                   {FeedCause::kTimeUnit, 1000},
                                                   {FeedCause::kTimeUnit, 100},
                                                   {FeedCause::kTimeUnit, 10}}};

}  // namespace

std::span<const FeedError> UnitErrors(Quantity quantity) {
  if (quantity == Quantity::kCount) return kCountErrors;
  if (quantity == Quantity::kSpeed) return kSpeedErrors;
  return kTimeErrors;
}

double FactorOf(const FeedError& error, Seconds period) {
  return error.cause == FeedCause::kHourlyRates ? kHour / std::round(period) : error.size;
}

bool BeyondAnyTraffic(Quantity quantity, double factor) {
  if (quantity == Quantity::kCount) return factor >= 10;
  if (quantity == Quantity::kSpeed) return factor > 3;
  return factor < 1 || factor >= 100;
}

Discrepancy CountDiscrepancy(double vehicles, double expected, double error) {
  // Half a vehicle keeps the logarithm of a small count unbiased.
  return {std::log((vehicles + 0.5) / (expected + 0.5)),
          std::sqrt((error * error) + (1 / (expected + 0.5)))};
}

void FactorTally::Add(LinkId link, Discrepancy deviation, double factor) {
  all_.Add(link);
  if (deviation.Near(factor)) near_.Add(link);
  const double variance = deviation.spread * deviation.spread;
  const double gap = deviation.log_ratio - factor;
  support_ += 1 / (1 + (gap * gap / variance));
  weight_ += 1 / variance;
  factors_ += std::abs(factor) / variance;
  // An outlier counts as if it were three deviations beyond either answer.
  const double beyond = 3 * deviation.spread / std::abs(factor);
  progress_ += std::clamp(deviation.log_ratio / factor, -beyond, 1 + beyond) / variance;
  if (!deviation.Tells(factor)) return;
  telling_.Add(link);
  if (!deviation.Moved(factor)) return;
  moved_.Add(link);
  if (deviation.Near(factor)) moved_near_.Add(link);
  gaps_.push_back(gap);
  moved_variance_ += variance;
}

double FactorTally::Progress() const {
  // The factor is at least five standard errors of the mean.
  return weight_ > 0 && factors_ / std::sqrt(weight_) > 5 ? progress_ / weight_ : NAN;
}

Extent FactorTally::Find(double tolerance, bool impossible) const {
  if (IsLargeGroup(near_.size(), all_.size(), impossible) && NearlyAll(near_.size(), all_.size())) {
    const double factor = factors_ / weight_;
    const double allowed = std::min(tolerance + (2 / std::sqrt(weight_)), factor / 4);
    if (std::abs(Progress() - 1) * factor < allowed) return Extent::kWholeFeed;
  }
  if (!IsLargeGroup(moved_near_.size(), std::max(telling_.size(), all_.size() / 2), impossible) ||
      3 * moved_near_.size() < 2 * moved_.size()) {
    return Extent::kNone;
  }
  const double error = std::sqrt(moved_variance_) / static_cast<double>(gaps_.size());
  if (std::abs(Median(gaps_)) > tolerance + error) return Extent::kNone;
  return NearlyAll(moved_.size(), telling_.size()) ? Extent::kWholeFeed : Extent::kGroup;
}

bool StandApart(std::span<const double> progress) {
  const auto around = [&](double middle) {
    return std::ranges::count_if(progress,
                                 [&](double one) { return std::abs(one - middle) < 0.2; });
  };
  return around(1) > 4 * around(0.5);
}

bool IsMultiple(double count, double factor) {
  return std::abs(std::remainder(count, factor)) < 1e-3;
}

void MultiplesTally::Add(LinkId link, double count, double factor) {
  if (count == 0) return;
  ++counts_;
  if (!IsMultiple(count, factor)) return;
  ++multiples_;
  links_.Add(link);
  if (odds_ < kOddsOfNoAccident && distinct_.insert(std::llround(count)).second) odds_ *= factor;
}

bool MultiplesTally::Holds() const {
  return odds_ >= kOddsOfNoAccident && 20 * multiples_ >= 19 * counts_;
}

void RepeatTally::Add(LinkId link, bool repeated, double chance) {
  all_.Add(link);
  expected_ += chance;
  if (!repeated) return;
  repeating_.Add(link);
  ++repeats_;
}

Extent RepeatTally::Find() const {
  if (!IsLargeGroup(repeating_.size(), all_.size(), false) || repeats_ <= expected_) {
    return Extent::kNone;
  }
  // Chernoff's bound on the tail of a sum of independent trials.
  const double log_odds = (repeats_ * std::log(repeats_ / expected_)) - repeats_ + expected_;
  if (log_odds < std::log(kOddsOfNoAccident)) return Extent::kNone;
  return NearlyAll(repeating_.size(), all_.size()) ? Extent::kWholeFeed : Extent::kGroup;
}

double ChanceOfSameCount(double vehicles) {
  return 1 / std::sqrt(1 + (4 * std::numbers::pi * vehicles));
}

}  // namespace rollway
