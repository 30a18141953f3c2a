#pragma once

#include <cmath>
#include <cstdint>
#include <set>
#include <span>
#include <vector>

#include "core/base/units.h"
#include "core/feed_checks/feed_error.h"
#include "core/feed_checks/link_count.h"

// Tests of whether many detectors are off by the same well-known factor, for live readings and for
// files alike.
namespace rollway {

// A road for 80 km/h or more, on which light traffic keeps close to the free speed.
inline constexpr MetresPerSecond kFastRoadSpeed = 79 / 3.6;
// Traffic in a queue that clears speeds up as a wrong unit would, but not beyond this share of the
// free speed.
inline constexpr double kOverFreeSpeed = 1.2;
// Snow that slows traffic as much as mph would also takes more than this logarithm off the counts.
inline constexpr double kThinnerTraffic = -0.15;
// A Poisson count with this mean is 0 once in 3,000 times.
inline constexpr double kDueVehicles = 8;

// Those that a quantity may have. Where several fit the readings alike, the first is the likeliest.
std::span<const FeedError> UnitErrors(Quantity quantity);
// What one of them multiplies the readings of such a period by.
double FactorOf(const FeedError& error, Seconds period);
// Whether no real traffic is that far from its usual values, all at once.
bool BeyondAnyTraffic(Quantity quantity, double factor);

// How far a value is from what was expected of it, in natural logarithms.
struct Discrepancy {
  double log_ratio = 0;
  double spread = 0;  // Its standard deviation for a sound detector.

  // These take the logarithm of a factor. Whether it is closer to that than to none:
  bool Moved(double factor) const { return log_ratio / factor > 0.5; }
  // Whether chance seldom does that:
  bool Tells(double factor) const { return std::abs(factor) > 3 * spread; }
  bool Near(double factor) const { return std::abs(log_ratio - factor) < 2.5 * spread; }
};

// For a count that is Poisson, and also off by the share `error`.
Discrepancy CountDiscrepancy(double vehicles, double expected, double error);

enum class Extent : uint8_t { kNone, kGroup, kWholeFeed };

// Weighs deviations against one unit error. Traffic changes each link by an amount of its own, and
// a unit changes all by the same.
class FactorTally {
 public:
  // In order of link. `factor` is a logarithm, and is not 0.
  void Add(LinkId link, Discrepancy deviation, double factor);

  // `tolerance` is how far all expected values together may be off, as a logarithm.
  Extent Find(double tolerance, bool impossible) const;
  // How many show the factor. One counts less the further it is off.
  double support() const { return support_; }
  // How far all have moved together, from 0 for not at all to 1 for the whole factor. NaN if they
  // have too few vehicles to tell.
  double Progress() const;

 private:
  LinkCount all_;
  LinkCount near_;
  LinkCount telling_;
  LinkCount moved_;  // Of those that tell.
  LinkCount moved_near_;
  std::vector<double> gaps_;  // From the factor, of those that moved.
  double moved_variance_ = 0;
  double support_ = 0;
  // Sums over all, by the inverse of their variances.
  double weight_ = 0;
  double factors_ = 0;
  double progress_ = 0;
};

// Whether those that have moved by a whole factor are a cluster of their own, with few between them
// and the rest. In a town, and in a rush hour, some group always has about any speed.
bool StandApart(std::span<const double> progress);

// Whole counts that were multiplied are all multiples of the factor, whatever the traffic does.
class MultiplesTally {
 public:
  // In order of link. Zeros say nothing.
  void Add(LinkId link, double count, double factor);
  // Whether next to all are multiples, and so varied that this is no accident.
  bool Holds() const;
  size_t links() const { return links_.size(); }

 private:
  LinkCount links_;
  size_t counts_ = 0;
  size_t multiples_ = 0;
  std::set<int64_t> distinct_;
  double odds_ = 1;
};

bool IsMultiple(double count, double factor);

// A detour or an event may truly double the counts of some links, but not leave them all even.
// Whether so many of a group's counts are whole numbers, and no multiples, that it is real.
class RemaindersTally {
 public:
  void Add(double count, double factor) {
    ++counts_;
    remainders_ += IsMultiple(count, 1) && !IsMultiple(count, factor) ? 1 : 0;
  }
  size_t size() const { return counts_; }
  bool Real() const { return 5 * remainders_ > counts_; }

 private:
  size_t counts_ = 0;
  size_t remainders_ = 0;
};

// Weighs how many detectors have just repeated themselves against how many would by chance.
class RepeatTally {
 public:
  // In order of link.
  void Add(LinkId link, bool repeated, double chance);
  Extent Find() const;

 private:
  LinkCount all_;
  LinkCount repeating_;
  double repeats_ = 0;
  double expected_ = 0;
};

// That of two Poisson counts with this mean being equal.
double ChanceOfSameCount(double vehicles);

}  // namespace rollway
