#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "core/base/ids.h"
#include "core/base/units.h"
#include "core/feed_checks/series_state.h"
#include "core/tracking/lost_comparisons.h"
#include "core/tracking/measurement.h"
#include "core/tracking/score_sums.h"

namespace rollway {

enum class DetectorFault : uint8_t { kStuck, kDead, kImplausible, kSilent };

// A detector, one lane of it, or the lanes of a cross-section added up.
struct Detector {
  LinkId link;
  std::string id;           // Empty if its readings name only their link.
  std::optional<int> lane;  // Absent for all lanes.
  // The last hour's, or the last four or all repeats if longer. In order and apart; at least one.
  std::vector<DetectorReading> readings;
  std::optional<DetectorFault> fault;
  Seconds fault_since = 0;
  Seconds trusted_from = -kNever;  // Readings that start before this were made under a fault.
  SeriesState counts;              // What the checks of the whole feed have found.
  SeriesState speeds;

  bool withheld() const { return readings.back().withheld; }
  Metres setback() const { return readings.back().setback; }
  bool corrects() const { return !fault && !withheld(); }
  // The state that holds an error of its feed; null if neither does.
  const SeriesState* feed_fault() const {
    if (counts.Flagged()) return &counts;
    return speeds.Flagged() ? &speeds : nullptr;
  }
  // One of its readings, without the values that an error of its feed has spoiled.
  DetectorReading Usable(DetectorReading reading) const {
    const bool miscounted = counts.Ignores(reading.end);
    // A speed that came with no vehicles is of none.
    if (speeds.Ignores(reading.end) || (miscounted && reading.vehicles == 0.0))
      reading.speed.reset();
    if (miscounted) reading.vehicles = reading.heavy_vehicles = reading.occupancy = std::nullopt;
    return reading;
  }
};

// An error of many detectors at once, or one that only other detectors show.
struct FeedFault {
  FeedError error;
  Seconds since = 0;
  LinkId link;             // The first that it affects.
  uint32_t links = 0;      // 0 if that is not known.
  bool by_stamps = false;  // The readings' times are too far off for them to be used at all.
};

// A lasting drop in a link's discharge that no incident explains.
struct SuspectedIncident {
  LinkId link;
  Seconds since = 0;
  Seconds until = kNever;  // Once it is over.
  VehiclesPerSecond flow = 0;
  VehiclesPerSecond usual_flow = 0;
  Seconds raised = 0;
  bool confirmed = false;  // By an incident that was reported there.
};

// What has become of all the suspected incidents. The last ones may be neither yet.
struct SuspicionRecord {
  uint32_t raised = 0;
  uint32_t confirmed = 0;
  uint32_t unconfirmed = 0;
  Seconds total_lead = 0;  // From raising the confirmed ones to their reports.
};

// How predicted 15-minute counts compare with those that were then measured.
struct PredictionScore {
  bool withheld = false;
  Seconds ahead = 0;  // From the plan's start to the start of the 15 minutes.
  uint32_t samples = 0;
  double rmsn = 0;
  double geh_under_5 = 0;
};

// Counted traffic of which the twin has next to none.
struct MissedTraffic {
  LinkId link;                    // The one with the most of it.
  uint32_t links = 0;             // How many have such traffic.
  VehiclesPerSecond counted = 0;  // Both are on `link`.
  VehiclesPerSecond simulated = 0;
};

// The detectors' health, the corrections in force, and how good predictions were.
struct TrackingReport {
  struct Entry {
    Detector detector;
    double capacity_factor = 1;  // Both are of the link's widest lane group.
    Seconds added_time = 0;
    uint32_t missing_lanes = 0;  // Of its cross-section.
  };

  // The cross-section that stands for the link; null if it has none.
  const Detector* Find(LinkId link) const {
    const auto found = std::ranges::lower_bound(sections, link, {}, &Detector::link);
    return found != sections.end() && found->link == link ? &*found : nullptr;
  }

  std::vector<Entry> detectors;  // In order of link, id and lane.
  std::vector<FeedFault> feed_faults;
  std::vector<Detector> sections;           // As in LinkSections::all.
  std::vector<SuspectedIncident> suspects;  // Those that hold, in order of link.
  std::vector<PredictionScore> scores;      // In order of `withheld` and `ahead`.
  ScoreTable horizon_scores;                // Those with baselines, of the last two hours.
  std::vector<ScoreSample> just_scored;     // What this stage added to them.
  std::vector<Comparison> lost;             // What the prediction is losing, in order.
  double demand_factor = 1;
  std::optional<MissedTraffic> missed_traffic;
  SuspicionRecord suspicions;
};

}  // namespace rollway
