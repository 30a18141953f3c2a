#pragma once

#include <array>
#include <cmath>
#include <cstddef>
#include <limits>
#include <string>
#include <vector>

#include "absl/time/civil_time.h"
#include "core/base/ids.h"
#include "core/base/units.h"
#include "core/learning/quarter.h"

namespace rollway {

// One link in one quarter of an hour, over all its lanes. What was not measured is NaN.
struct QuarterTraffic {
  static constexpr float kUnknown = std::numeric_limits<float>::quiet_NaN();

  bool counted() const { return !std::isnan(vehicles); }
  bool timed() const { return !std::isnan(travel_time); }

  float vehicles = kUnknown;     // Scaled up where readings cover only part of the quarter.
  float travel_time = kUnknown;  // Seconds: the mean of those vehicles.
};

// From midnight, by local clocks.
using DayTraffic = std::array<QuarterTraffic, kQuartersInDay>;

// What the detectors of one link measured, taken together.
struct LinkReadings {
  LinkId link;
  Metres setback = 0;         // From the link's end to where it was counted.
  Seconds period = kQuarter;  // Of its readings. A longer one is spread evenly over its quarters.
  // Its times are the link's length over speeds measured at spots, and not travel times.
  bool spot_speeds = false;
  std::vector<DayTraffic> days;  // One for each of the history's dates.
};

// Readings that were left out, and why.
struct Exclusion {
  std::string detector;  // Empty for readings that name only their link.
  LinkId link;           // Not valid() for a detector that could not be placed.
  absl::CivilSecond from;
  absl::CivilSecond to;
  std::string cause;   // A word or two, as in "stuck".
  std::string detail;  // A sentence for the user.
};

// Tables of readings, cleaned and summed by link and quarter of an hour.
struct TrafficHistory {
  std::vector<absl::CivilDay> dates;  // Those with any reading, in order.
  std::vector<LinkReadings> links;    // In order of link.
  size_t readings = 0;                // The rows that were read.
  std::vector<Exclusion> excluded;
  std::vector<std::string> warnings;
};

}  // namespace rollway
