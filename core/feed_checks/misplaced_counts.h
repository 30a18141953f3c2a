#pragma once

#include <optional>
#include <span>
#include <vector>

#include "absl/functional/function_ref.h"
#include "core/base/ids.h"
#include "core/base/units.h"

// Tests of whether counts are those of another time or of the other direction, for live readings
// and for files alike.
namespace rollway {

// A link's count is off its usual day by about this share, besides Poisson noise (Taiwan, 2024).
inline constexpr double kUsualCountError = 0.08;

// And off the twin's usual day by this, where the demand is a good one.
inline constexpr double kTwinCountError = 0.15;

// Nine hours in ten on Taiwan's freeways are within this logarithm of the usual total.
inline constexpr double kUsualLevel = 0.1;

// A day off starts up to this much later than a workday.
inline constexpr Seconds kLatestHolidayMorning = 3 * kHour;

// Three standard deviations, squared.
inline constexpr double kClearGain = 9;

// One count against two explanations: as it is labelled, and misplaced.
struct RivalFit {
  // `variance` is that of the logarithms, besides the count's own Poisson noise.
  RivalFit(LinkId of, double vehicles, double as_labelled, double if_misplaced, double variance);

  // Whether that explanation is within chance and the other is far from it.
  bool Misplaced() const;
  bool InPlace() const;
  // Whether chance alone seldom takes a count this far from its label.
  bool Unexpected() const;
  // By how much it fits better as misplaced, in squared standard deviations.
  double Gain() const;
  RivalFit Reversed() const;

  LinkId link;
  double labelled;  // Both are logarithms of the count over the explanation.
  double misplaced;
  double weight;
};

// How many times better the counts fit as misplaced than as labelled, or 0 unless they fit well and
// the gain is beyond chance. A surge or a holiday changes all counts together, so as labelled they
// may have any common level if `any_level`. As misplaced they must be within `most_level` of the
// expected one.
double Advantage(std::span<const RivalFit> fits, bool any_level = true,
                 double most_level = kUsualLevel);

// Against usual days, the least Advantage that shows a whole feed to be misplaced. On Taiwan's
// freeways, sound days reach 1.1, and a holiday that is taken for a workday 1.4.
inline constexpr double kClearAdvantage = 1.6;

// Of the whole hours by which a clock may be ahead, those under which the counts fit best.
Seconds LikeliestOffset(absl::FunctionRef<std::vector<RivalFit>(Seconds ahead)> fits);

// Losing one lane of five takes a logarithm of 0.22 off a count.
inline constexpr double kLeastLaneLoss = 0.17;
// Whether a count that is this logarithm short of a neighbour's, each as a share of its usual one,
// may have lost one lane.
bool IsLaneLoss(double loss, double vehicles);

// The logarithm of all counts over their usual ones, around one moment.
struct TrafficLevel {
  Seconds time = 0;
  double level = 0;
};

// The offset of the clock that turns the ups and downs of `levels` into the usual day, if there is
// one. `usual` gives the flow of those links together, on any scale. What is left may be a share
// `most_left` of the ups and downs, around a level of at most `most_level` either way.
std::optional<Seconds> OffsetOfRhythm(std::span<const TrafficLevel> levels,
                                      absl::FunctionRef<double(Seconds)> usual, double most_left,
                                      double most_level);

}  // namespace rollway
