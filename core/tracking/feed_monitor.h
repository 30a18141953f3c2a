#pragma once

#include <optional>
#include <vector>

#include "core/feed_checks/misplaced_counts.h"
#include "core/feed_checks/road_neighbours.h"
#include "core/network/supply_change.h"
#include "core/tracking/detector_log.h"
#include "core/tracking/feed_stamps.h"
#include "core/tracking/tracking_report.h"
#include "core/tracking/usual_traffic.h"

namespace rollway {

// Finds what has gone wrong with many detectors at once, and marks the values that it spoils in the
// log, which then hands them to nobody.
class DetectorFeedMonitor {
 public:
  // From now on it finds nothing, and ends what it has found.
  void Trust() { trusted_ = true; }

  // For every report, whatever its age.
  void NoteStamps(const DetectorReport& report, Seconds now) {
    if (!trusted_) stamps_.Note(report, now);
  }
  bool stamps_wrong() const { return stamps_.Fault().has_value(); }

  // In each stage, before anything else reads the log. `elapsed` is the time since the last one.
  void Check(DetectorLog& log, const UsualLinkTraffic& usual, const SupplyOverlay& reported,
             Seconds now, Seconds elapsed);

  // One for each error, in their order.
  std::vector<FeedFault> Faults(const DetectorLog& log) const;

 private:
  friend class FeedStore;

  bool trusted_ = false;
  std::optional<RoadNeighbours> roads_;
  std::vector<TrafficLevel> levels_;
  FeedStamps stamps_;
};

}  // namespace rollway
