#pragma once

#include <array>
#include <cmath>
#include <cstddef>
#include <optional>
#include <span>
#include <vector>

#include "core/learning/recent_readings.h"
#include "core/learning/usual_profiles.h"

namespace rollway {

// Readings are summed in periods that reach so far back from the latest ones.
inline constexpr std::array kLookBack = {15 * kMinute, 30 * kMinute, kHour, 2 * kHour,
                                         RecentReadings::kSpan};

// Added to a count and to its usual value before they are compared. Chance alone moves a count of
// ten by a third, so smaller ones say little.
inline constexpr float kCountPrior = 10;

// Readings of one quantity, beside what is usual for the same moments.
struct Deviation {
  bool heard() const { return weight > 0; }
  Deviation& operator+=(const Deviation& other) {
    measured += other.measured;
    usual += other.usual;
    weight += other.weight;
    return *this;
  }
  friend Deviation operator+(Deviation a, const Deviation& b) { return a += b; }

  // Logarithms of measured over usual, drawn towards 0 for few vehicles, and 0 if none was heard.
  float OfFlow() const { return std::log((measured + kCountPrior) / (usual + kCountPrior)); }
  float OfTime() const { return heard() ? std::log(measured / usual) * weight / (weight + 1) : 0; }

  float measured = 0;  // Vehicles, or the sum of their times.
  float usual = 0;
  float weight = 0;  // Seconds counted, or vehicles timed.
};

// By the periods of kLookBack, the latest first.
struct LinkDeviations {
  std::array<Deviation, kLookBack.size()> flows;
  std::array<Deviation, kLookBack.size()> times;
};

// The readings that a prediction at `now` may use. It points into its arguments.
class UsableReadings {
 public:
  UsableReadings(const UsualProfiles& usual, const RecentReadings& readings, Seconds now,
                 std::span<const IgnoredReadings> ignored);

  // Until when the links that report most promptly have been heard. Nothing if none has.
  std::optional<Seconds> HeardUntil() const;

  // By place. The few readings after `heard_until` count in the latest period.
  std::vector<LinkDeviations> Compare(const UsualTimeline& timeline, Seconds heard_until) const;

 private:
  struct OfLink {
    bool Ignores(Seconds from, Seconds to) const;

    size_t place = 0;
    std::span<const RecentCount> counts;
    std::span<const RecentTime> times;
    std::vector<IgnoredReadings> ignored;
  };

  const UsualProfiles& usual_;
  std::vector<OfLink> links_;  // In order of place.
};

}  // namespace rollway
