#pragma once

#include <vector>

#include "core/readings/counting_sites.h"

namespace rollway {

// How each site's counts go up and down from one quarter of an hour to the next, beyond what they
// do every day. Sites along one road count the same vehicles, and so share these, whatever the
// hours of their peaks.
class Fluctuations {
 public:
  // `sites` must outlive it.
  Fluctuations(const CountingSites& sites, const DetectorHistory& history);

  // Whether they are those of the opposite link's neighbours, and not of the site's own.
  bool FitOtherDirection(const CountingSite& site) const;

 private:
  // The highest correlation with one of `others`, in standard errors and plainly.
  struct Likeness {
    double significance = 0;
    double correlation = 0;
  };
  Likeness LikenessTo(const CountingSite& site,
                      const std::vector<const CountingSite*>& others) const;
  std::vector<float> Of(const CountingSite& site) const;

  const CountingSites& sites_;
  QuarterSpan span_;
};

}  // namespace rollway
