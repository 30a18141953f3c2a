#pragma once

#include <array>
#include <cstddef>
#include <span>
#include <vector>

#include "core/learning/features.h"
#include "core/learning/link_surroundings.h"
#include "core/learning/recent_readings.h"
#include "core/learning/usual_profiles.h"
#include "core/readings/traffic_history.h"

namespace rollway {

// What came of one link at one lead, beside the usual day.
struct LeadOutcome {
  LeadOutlook scaled;  // What the scaled usual day expected.
  // Logarithms, as in LeadOutlook; NaN if they were not measured.
  float flow = NAN;
  float time = NAN;
  float usual_vehicles = 0;  // With kCountPrior.
  float usual_spread = 0;
  float time_weight = 1;  // Of an error in `time`.
};

// What was known of one link at one moment of a past day, and what followed.
struct Example {
  std::array<float, kFeatures> features{};
  DeviationSizes sizes{};
  std::array<LeadOutcome, kLeads.size()> outcomes;
};

// A history is by local clocks, which this calendar shows with no summer time.
inline Calendar CalendarFrom(absl::CivilDay date) {
  return {absl::FromCivil(date, absl::UTCTimeZone()), absl::UTCTimeZone()};
}

// Adds a link's reading that ends with `quarter` of the day that starts at `midnight`, if it has
// one. A reading of several quarters arrives when the last of them is over.
void AddPastReading(const LinkReadings& link, size_t day, size_t quarter, Seconds midnight,
                    RecentReadings& readings);

// Replays one of the history's days, and takes `share` of its links and quarters as examples. Links
// are silenced and delayed at random, as they are in service. `usual` must have been fitted without
// that day, for the history's links.
std::vector<Example> MakeExamples(const TrafficHistory& history, size_t day,
                                  const UsualProfiles& usual,
                                  std::span<const LinkSurroundings> surroundings, double share);

}  // namespace rollway
