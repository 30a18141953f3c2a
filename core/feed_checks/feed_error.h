#pragma once

#include <compare>
#include <cstdint>
#include <string>
#include <string_view>

namespace rollway {

// What a feed reports.
enum class Quantity : uint8_t { kCount, kSpeed, kTravelTime };

// In the order of the API's and the store's enums.
enum class FeedCause : uint8_t {
  kZeroSpeeds,
  kZeroCounts,
  kHourlyRates,
  kCountsMultiplied,
  kSpeedUnit,
  kTimeUnit,
  kFrozen,
  kClock,
  kSwapped,
  kDeadLane,
};

// What is wrong with some readings.
struct FeedError {
  FeedCause cause = FeedCause::kFrozen;
  // For another unit or multiplied counts, the reported value over the true one. For a clock, the
  // seconds by which it is ahead. Otherwise 0.
  double size = 0;

  auto operator<=>(const FeedError&) const = default;
};

// Whether all values of a reading are wrong with its count, as they are of another time or place.
bool SpoilsWholeReading(FeedCause cause);

// A word or two, as in "hourly rates".
std::string_view Name(FeedCause cause);
// A clause for the user, as in "speeds seem to be in mph, not km/h".
std::string Describe(const FeedError& error);

}  // namespace rollway
