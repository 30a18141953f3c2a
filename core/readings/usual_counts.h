#pragma once

#include <array>
#include <cstddef>
#include <vector>

#include "core/formats/scenario.h"
#include "core/readings/counting_sites.h"

namespace rollway {

// What each counting site usually counts: by the scenario's learned model if that knows its link,
// and else as the median of its own working days, or days off.
class UsualSiteCounts {
 public:
  // All must outlive it. It does not follow later changes of the readings.
  UsualSiteCounts(const Scenario& scenario, const CountingSites& sites,
                  const DetectorHistory& history);

  // In a quarter of the history, or `ahead` quarters earlier on a day of the same type. NaN if
  // there are too few days to tell.
  float At(const CountingSite& site, size_t quarter, int ahead = 0) const;

 private:
  struct OfSite {
    std::optional<size_t> place;                               // In the model.
    std::array<std::array<float, kQuartersInDay>, 2> medians;  // On working days and days off.
  };

  const LearnedModel* model_;
  const CountingSite* first_;
  std::vector<DayType> types_;  // By date.
  std::vector<bool> day_off_;
  std::vector<OfSite> sites_;
};

}  // namespace rollway
