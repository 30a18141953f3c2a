#pragma once

#include <map>

#include "core/base/ids.h"
#include "core/base/units.h"
#include "core/horizon/twin_run.h"
#include "core/learning/learned_model.h"
#include "core/learning/recent_readings.h"
#include "core/tracking/detector_log.h"

namespace rollway {

class SnapshotReader;
class SnapshotWriter;

// The twin's last minutes with the known changes, and without them.
struct PastRuns {
  SimulatedFlows with;
  SimulatedFlows without;
  const SupplyOverlay& incidents;  // Of the first.
};

// A link that the known changes slow down, and on which times were measured meanwhile.
struct MeasuredChange {
  Seconds simulated = 0;    // The delay that the changes caused in the twin; positive.
  Seconds unexplained = 0;  // The measured delay, less that.
};
using MeasuredChanges = std::map<LinkId, MeasuredChange>;

// The trusted readings of the last hours, as they would have been without the known changes. The
// twin answers for those changes, so what is learned must not see them too.
class LiveReadings {
 public:
  // Takes in what the log holds now, and drops what it no longer trusts. `past` is null if nothing
  // is known to have changed. Only the usual day of `usual` is read.
  MeasuredChanges Update(const DetectorLog& log, const PastRuns* past,
                         const LearnedPrediction& usual, Seconds now);

  const RecentReadings& readings() const { return readings_; }

  void Save(SnapshotWriter& writer) const;
  // It keeps the readings of the links that are still the same.
  void Restore(SnapshotReader& reader);

 private:
  RecentReadings readings_;
};

}  // namespace rollway
