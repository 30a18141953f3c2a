#include "core/readings/fluctuations.h"

#include <algorithm>
#include <array>

namespace rollway {
namespace {

// A week tells a correlation to within 0.04.
constexpr size_t kDaysCorrelated = 7;
constexpr double kLeastSignificance = 6;
// Sites with a higher correlation are on the same carriageway. On Taiwan's freeways, opposite ones
// have under 0.2.
constexpr double kSameVehicles = 0.35;

}  // namespace

Fluctuations::Fluctuations(const CountingSites& sites, const DetectorHistory& history)
    : sites_(sites),
      span_{history.quarters() - std::min(history.quarters(), kDaysCorrelated * kQuartersInDay),
            history.quarters()} {}

std::vector<float> Fluctuations::Of(const CountingSite& site) const {
  // The square root gives a Poisson count the same spread by day and by night.
  std::vector<float> roots;
  for (size_t quarter = span_.begin; quarter < span_.end; ++quarter)
    roots.push_back(std::sqrt(site.Count(quarter)));
  std::vector<float> changes(roots.size(), QuarterTraffic::kUnknown);
  std::array<float, kQuartersInDay> sums{};
  std::array<float, kQuartersInDay> days{};
  for (size_t i = 1; i + 1 < roots.size(); ++i) {
    changes[i] = roots[i] - ((roots[i - 1] + roots[i + 1]) / 2);
    if (std::isnan(changes[i])) continue;
    sums[i % kQuartersInDay] += changes[i];
    ++days[i % kQuartersInDay];
  }
  for (size_t i = 0; i < changes.size(); ++i) {
    const size_t of_day = i % kQuartersInDay;
    changes[i] =
        days[of_day] > 1 ? changes[i] - (sums[of_day] / days[of_day]) : QuarterTraffic::kUnknown;
  }
  return changes;
}

Fluctuations::Likeness Fluctuations::LikenessTo(
    const CountingSite& site, const std::vector<const CountingSite*>& others) const {
  const std::vector<float> own = Of(site);
  Likeness best;
  for (const CountingSite* other : others) {
    const std::vector<float> theirs = Of(*other);
    double products = 0;
    double own_squares = 0;
    double their_squares = 0;
    double quarters = 0;
    for (size_t i = 0; i < own.size(); ++i) {
      if (std::isnan(own[i] + theirs[i])) continue;
      products += own[i] * theirs[i];
      own_squares += own[i] * own[i];
      their_squares += theirs[i] * theirs[i];
      ++quarters;
    }
    const double correlation = products / std::sqrt(own_squares * their_squares);
    if (correlation > best.correlation) best = {correlation * std::sqrt(quarters), correlation};
    if (best.correlation > 2 * kSameVehicles) break;
  }
  return best;
}

bool Fluctuations::FitOtherDirection(const CountingSite& site) const {
  const std::vector<const CountingSite*> neighbours = site.Neighbours();
  if (neighbours.size() < 2 || sites_.Opposite(site) == nullptr) return false;
  const double own = LikenessTo(site, neighbours).correlation;
  if (own > kSameVehicles) return false;
  const Likeness opposite = LikenessTo(site, sites_.AroundOpposite(site.link()));
  return opposite.significance > kLeastSignificance &&
         opposite.correlation > std::max(kSameVehicles, 2 * own);
}

}  // namespace rollway
