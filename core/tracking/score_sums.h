#pragma once

#include <array>
#include <cmath>
#include <compare>
#include <cstddef>
#include <cstdint>
#include <map>
#include <optional>
#include <string_view>

#include "core/base/ids.h"
#include "core/base/units.h"

namespace rollway {

// From the latest reading that a plan had heard to the end of the 15 minutes that it predicts.
inline constexpr std::array kScoredAhead = {15 * kMinute, 30 * kMinute, kHour};

// What is scored side by side. The last two are the baselines.
enum Estimate : uint8_t { kPrediction, kUsualDay, kScaledDay };
inline constexpr std::array kEstimates = {kPrediction, kUsualDay, kScaledDay};
// As in "usual_day".
std::string_view Name(Estimate estimate);

struct ScoreKey {
  // The released scores of counts have no baselines, and their `ahead` runs from the plan's start
  // to the start of the 15 minutes. That of the others is one of kScoredAhead.
  bool with_baselines = true;
  bool withheld = false;
  Seconds ahead = 0;

  auto operator<=>(const ScoreKey&) const = default;
};

enum class ScoredQuantity : uint8_t { kCount, kTravelTime };

// The count or the mean time of the vehicles that leave a link in 15 minutes.
struct ScoreSample {
  LinkId link;
  ScoredQuantity quantity = ScoredQuantity::kCount;
  ScoreKey key;
  Seconds from = 0;
  std::array<float, kEstimates.size()> expected{};
  float measured = NAN;
  // Of a travel time: its predicted range, if it has one, and the time above which it is a jam.
  float low = NAN;
  float high = NAN;
  float jam = NAN;
};

// The errors of some samples. A score is absent if it has none.
struct ScoreSums {
  void Add(const ScoreSample& sample);
  ScoreSums& operator+=(const ScoreSums& other);

  // The root of the counts' mean squared error, over their measured mean.
  std::optional<double> Rmsn(Estimate estimate) const;
  // The mean of the times' errors, each as a share of the measured time.
  std::optional<double> TimeError(Estimate estimate) const;
  std::optional<double> JamTimeError(Estimate estimate) const;
  std::optional<double> ShareInRange() const;

  uint32_t counts = 0;
  uint32_t close_counts = 0;  // Predicted with a GEH under 5.
  double vehicles = 0;        // As measured.
  std::array<double, kEstimates.size()> squared_errors{};
  uint32_t times = 0;
  std::array<double, kEstimates.size()> time_errors{};
  uint32_t jams = 0;
  std::array<double, kEstimates.size()> jam_errors{};
  uint32_t ranges = 0;
  uint32_t in_range = 0;
};

using ScoreTable = std::map<ScoreKey, ScoreSums>;

}  // namespace rollway
