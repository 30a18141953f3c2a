#pragma once

#include <array>
#include <cstddef>
#include <span>
#include <vector>

#include "core/learning/deviations.h"
#include "core/learning/link_surroundings.h"
#include "core/learning/trained_range.h"
#include "core/learning/usual_profiles.h"

namespace rollway {

// The quarters after the latest readings that are predicted, from 0. Others are interpolated.
inline constexpr std::array kLeads = {0, 1, 2, 3, 4, 5, 7, 11};

// From the latest readings to the middle of a predicted quarter.
constexpr Seconds LeadTime(size_t lead) { return (kLeads.at(lead) + 0.5) * kQuarter; }

// A change to the features or to their order needs a new version of the model's file.
inline constexpr size_t kFeatures = 135;

// Errors with a Laplace distribution lie within ln 5 times their mean size 80% of the time.
inline constexpr float kLaplaceRange = 1.609F;

// How one quarter is to differ from the usual day, in natural logarithms.
struct LeadOutlook {
  float flow = 0;  // Of the count plus kCountPrior.
  float time = 0;
  float below = 0;  // From that time down to the low end of its range.
  float above = 0;
};

using LeadOutlooks = std::array<LeadOutlook, kLeads.size()>;

// What is known of every link at one moment, as the numbers that a model takes. Training and
// prediction both use it. It points into `usual` and `surroundings`.
class Features {
 public:
  Features(const UsualProfiles& usual, std::span<const LinkSurroundings> surroundings,
           const UsualTimeline& timeline, Seconds heard_until,
           std::vector<LinkDeviations> deviations);

  const LinkDeviations& deviations(size_t place) const { return deviations_[place]; }

  DeviationSizes Sizes(size_t place) const;

  // Appends kFeatures finite numbers, mostly from -3 to 3.
  void Append(size_t place, std::vector<float>& features) const;

  // The prediction that needs no training, which a model corrects. The latest deviation halves in
  // an hour, and a link that is not counted takes that of all counts. Both sides of the range are
  // those of the usual spread, widened by the deviation.
  LeadOutlooks ScaledUsualDay(size_t place) const;

 private:
  // What a link tells its neighbours.
  struct Signs {
    void Add(const Signs& other, float share);
    void AppendMeans(std::vector<float>& features) const;

    float counted = 0;  // The weight of `flows`.
    float timed = 0;
    std::array<float, 3> flows{};
    std::array<float, 3> times{};
  };

  Signs SignsOf(size_t place) const;
  void AppendUsualDay(size_t place, std::vector<float>& features) const;
  void AppendLink(size_t place, std::vector<float>& features) const;

  const UsualProfiles& usual_;
  std::span<const LinkSurroundings> surroundings_;
  std::vector<LinkDeviations> deviations_;
  std::array<UsualMoment, kLookBack.size()> past_;  // The middles of those periods.
  std::array<UsualMoment, kLeads.size()> ahead_;
  std::vector<Signs> signs_;
  LinkDeviations overall_;  // Of flows only.
};

}  // namespace rollway
