#include "core/feed_checks/misplaced_counts.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <ranges>
#include <utility>

namespace rollway {
namespace {

// These are squares of standard deviations.
constexpr double kWithinChance = 2.5 * 2.5;
constexpr double kOutlier =
    4 * 4;  // A count weighs no more than this, as an incident may cause it.
constexpr double kLeastGain = 25;
// Sound days on Taiwan's freeways have a mean of about 1, and a holiday against a workday over 2.
constexpr double kGoodMeanMisfit = 1.5;
// The most that a Saturday reaches there against a workday.
constexpr double kHolidayAdvantage = 2.2;
// A sound day's total wavers less than this against the usual one, from hour to hour.
constexpr double kLeastUpsAndDowns = 0.08;
// The ratio of two neighbouring counts is off its usual one by about this, besides chance.
constexpr double kNeighbourError = 0.04;
// The busier of two lanes carries up to two thirds of the traffic.
constexpr double kMaxLaneLoss = 1.1;

constexpr auto kClockOffsets = [] {
  std::array<Seconds, 24> offsets{};
  for (size_t hours = 1; hours <= 12; ++hours) {
    offsets[(2 * hours) - 2] = static_cast<double>(hours) * kHour;
    offsets[(2 * hours) - 1] = static_cast<double>(hours) * -kHour;
  }
  return offsets;
}();

double Misfit(std::span<const RivalFit> fits, double RivalFit::* deviation, double most_level) {
  double sum = 0;
  double weight = 0;
  for (const RivalFit& fit : fits) {
    sum += fit.weight * fit.*deviation;
    weight += fit.weight;
  }
  const double level = std::clamp(sum / weight, -most_level, most_level);
  double misfit = 0;
  for (const RivalFit& fit : fits) {
    const double gap = fit.*deviation - level;
    misfit += std::min(kOutlier, fit.weight * gap * gap);
  }
  return misfit;
}

// The root mean square of the values about their mean, or about the nearest level that is allowed.
double Scatter(const std::vector<double>& values, double most_level) {
  double mean = 0;
  for (const double value : values) mean += value / static_cast<double>(values.size());
  mean = std::clamp(mean, -most_level, most_level);
  double squares = 0;
  for (const double value : values) squares += (value - mean) * (value - mean);
  return std::sqrt(squares / static_cast<double>(values.size()));
}

}  // namespace

RivalFit::RivalFit(LinkId of, double vehicles, double as_labelled, double if_misplaced,
                   double variance)
    : link(of),
      labelled(std::log((vehicles + 1) / (as_labelled + 1))),
      misplaced(std::log((vehicles + 1) / (if_misplaced + 1))),
      weight(1 / (variance + (1 / (vehicles + 1)))) {}

bool RivalFit::Misplaced() const {
  const double misfit = weight * misplaced * misplaced;
  return misfit < kWithinChance && weight * labelled * labelled > misfit + kClearGain;
}

bool RivalFit::InPlace() const { return Reversed().Misplaced(); }

bool RivalFit::Unexpected() const { return weight * labelled * labelled > kClearGain; }

double RivalFit::Gain() const {
  return std::min(kOutlier, weight * labelled * labelled) -
         std::min(kOutlier, weight * misplaced * misplaced);
}

RivalFit RivalFit::Reversed() const {
  RivalFit reversed = *this;
  std::swap(reversed.labelled, reversed.misplaced);
  return reversed;
}

double Advantage(std::span<const RivalFit> fits, bool any_level, double most_level) {
  if (fits.empty()) return 0;
  const auto size = static_cast<double>(fits.size());
  const double misplaced = Misfit(fits, &RivalFit::misplaced, most_level);
  const double labelled = Misfit(fits, &RivalFit::labelled, any_level ? kNever : kUsualLevel);
  const double advantage = labelled / std::max(misplaced, 1.0);
  // The hour that the counts are of may be a little unusual itself.
  const double good = kGoodMeanMisfit * std::clamp(advantage / kHolidayAdvantage, 1.0, 2.0);
  const bool fits_well = misplaced <= (good * size) + std::sqrt(2 * size);
  return fits_well && labelled - misplaced >= kLeastGain ? advantage : 0;
}

Seconds LikeliestOffset(absl::FunctionRef<std::vector<RivalFit>(Seconds)> fits) {
  return std::ranges::min(kClockOffsets | std::views::transform([&](Seconds offset) {
                            double misfit = 0;
                            for (const RivalFit& fit : fits(offset))
                              misfit += std::abs(fit.misplaced);
                            return std::pair(misfit, offset);
                          }))
      .second;
}

bool IsLaneLoss(double loss, double vehicles) {
  const double spread = std::sqrt((kNeighbourError * kNeighbourError) + (2 / (vehicles + 1)));
  return loss > std::max(kLeastLaneLoss, 3 * spread) && loss < kMaxLaneLoss;
}

std::optional<Seconds> OffsetOfRhythm(std::span<const TrafficLevel> levels,
                                      absl::FunctionRef<double(Seconds)> usual, double most_left,
                                      double most_level) {
  std::vector<double> left;
  for (const TrafficLevel& each : levels) left.push_back(each.level);
  const double as_labelled = Scatter(left, kNever);
  if (!(as_labelled >= kLeastUpsAndDowns)) return std::nullopt;
  std::vector<double> flows;
  for (const TrafficLevel& each : levels) flows.push_back(each.level + std::log(usual(each.time)));
  double least = most_left * as_labelled;
  std::optional<Seconds> best;
  for (const Seconds offset : kClockOffsets) {
    for (size_t i = 0; i < levels.size(); ++i) {
      left[i] = flows[i] - std::log(usual(levels[i].time - offset));
    }
    // It is NaN where the usual day has no traffic.
    if (const double scatter = Scatter(left, most_level); scatter < least) {
      least = scatter;
      best = offset;
    }
  }
  return best;
}

}  // namespace rollway
