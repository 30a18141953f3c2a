#pragma once

#include "core/base/ids.h"
#include "core/calibration/average_day.h"
#include "core/calibration/quarters.h"

namespace rollway {

// A mean day's counts as the product of a volume for each link and a share for each quarter.
struct DailyProfile {
  ByQuarter<double> shares{};  // They sum to 1.
  // False where nothing was counted. The share is then between those of the nearest counted
  // quarters, and lower at night, so that no peak is made up.
  ByQuarter<bool> counted{};
  IdVector<LinkId, double> volumes;  // Vehicles in the whole day; NaN for a link without counts.
};

DailyProfile FitDailyProfile(const AverageDay& day);

}  // namespace rollway
