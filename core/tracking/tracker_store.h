#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "core/assignment/lane_group_corrections.h"
#include "core/store/snapshot.h"
#include "core/tracking/demand_factors.h"
#include "core/tracking/departure_rates.h"
#include "core/tracking/detector_log.h"
#include "core/tracking/incident_detection.h"
#include "core/tracking/prediction_scores.h"
#include "core/tracking/supply_correction.h"
#include "rollway/store/v3/tracker.pb.h"

namespace rollway {

// Where a detector lies that was `setback` before the end of a stored link.
struct PlaceOnParts {
  PlaceOnParts(const IdMap& ids, uint32_t place, Metres setback);

  LinkId link;        // Not valid() if the road is gone.
  Metres beyond = 0;  // The length of the later parts, if the link has been split.
};

// Writes the tracker's pieces into their message.
class TrackerWriter {
 public:
  static void Write(const DetectorLog& from, stored::Tracker& to);
  static void Write(const Network& network, const Calibration& from, stored::Tracker& to);
  static void Write(const Network& network, const SupplyCorrector& from, stored::Tracker& to);
  static void Write(const DemandFactors& from, stored::Tracker& to);
  static void Write(const DepartureRates& from, stored::Tracker& to);
  static void Write(const MissedTraffic& from, stored::Tracker& to);
  static void Write(const IncidentDetector& from, stored::Tracker& to);
  static void Write(const PredictionScorer& from, stored::Tracker& to);

 private:
  static void WriteFilters(const DemandFactors& from, stored::Tracker& to);
};

// Reads them under the present map, and counts what no longer fits. Each Read returns false if the
// message contradicts itself.
class TrackerReader {
 public:
  // The arguments must outlive it.
  TrackerReader(const stored::Tracker& from, SnapshotReader& reader);

  bool Read(DetectorLog& to);
  bool Read(Calibration& to);  // It has one entry for each lane group.
  bool Read(SupplyCorrector& to);
  bool Read(DemandFactors& to);
  bool Read(DepartureRates& to);
  bool Read(IncidentDetector& to);
  bool Read(PredictionScorer& to);
  std::optional<MissedTraffic> ReadMissedTraffic() const;

 private:
  // The link that now ends where a stored one did; not valid() if there is none.
  LinkId EndOf(uint32_t place) const;
  // The same for one of its lane groups.
  QueueId GroupOf(uint32_t place, uint32_t group) const;
  bool ReadFilters(DemandFactors& to);
  bool ReadDetector(const stored::Tracker::Detector& from, DetectorLog& to);

  const stored::Tracker& from_;
  SnapshotReader& reader_;
  const IdMap& ids_;
  IdVector<LinkId, uint32_t> sources_;  // How many stored links have gone into each.
};

}  // namespace rollway
