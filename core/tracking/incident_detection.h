#pragma once

#include <vector>

#include "core/assignment/lane_group_corrections.h"
#include "core/network/supply_change.h"
#include "core/tracking/link_sections.h"
#include "core/tracking/tracking_report.h"
#include "core/tracking/twin_comparison.h"

namespace rollway {

// Watches the detectors for incidents that nobody has reported.
class IncidentDetector {
 public:
  // `reported` are the incidents that are known.
  void Review(const TwinComparison& comparison, const LinkSections& sections,
              const SupplyOverlay& reported);

  // Those that hold, in order of link.
  std::vector<SuspectedIncident> Current() const;
  // Each cuts its link to what it was measured to let through.
  std::vector<SupplyChange> AsIncidents(const Network& network, const Baselines& baselines,
                                        const Calibration& calibration) const;

 private:
  friend class TrackerReader;
  friend class TrackerWriter;

  std::vector<SuspectedIncident> suspects_;  // With those that ended within the twin's memory.
};

}  // namespace rollway
