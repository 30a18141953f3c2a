#pragma once

#include <vector>

#include "core/assignment/lane_group_corrections.h"
#include "core/network/supply_change.h"
#include "core/tracking/link_sections.h"
#include "core/tracking/tracking_report.h"
#include "core/tracking/twin_comparison.h"
#include "core/tracking/usual_traffic.h"

namespace rollway {

// Watches the detectors for incidents that nobody has reported.
class IncidentDetector {
 public:
  // `reported` are the incidents that are known.
  void Review(const TwinComparison& comparison, const DetectorLog& log,
              const LinkSections& sections, const UsualLinkTraffic& usual,
              const SupplyOverlay& reported);

  // Those that hold, in order of link.
  std::vector<SuspectedIncident> Current() const;
  const SuspicionRecord& record() const { return record_; }
  // Each cuts its link to what it was measured to let through, for as long as is likely at `now`.
  std::vector<SupplyChange> AsIncidents(const Network& network, const Baselines& baselines,
                                        const Calibration& calibration, Seconds now) const;

 private:
  friend class TrackerReader;
  friend class TrackerWriter;

  std::vector<SuspectedIncident> suspects_;  // With those that ended within the twin's memory.
  SuspicionRecord record_;
};

}  // namespace rollway
