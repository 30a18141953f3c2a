#pragma once

#include "core/store/snapshot.h"
#include "core/tracking/feed_monitor.h"
#include "rollway/store/v3/tracker.pb.h"

namespace rollway {

// Writes and reads what the checks of the feed remember.
class FeedStore {
 public:
  static void Write(const SeriesState& from, stored::SeriesState& to);
  static SeriesState Read(const stored::SeriesState& from, const IdMap& ids);

  // But for the detectors' own states, which are stored with them.
  static void Write(const DetectorFeedMonitor& from, const DetectorLog& log,
                    stored::FeedChecks& to);
  static void Read(const stored::FeedChecks& from, const IdMap& ids, DetectorFeedMonitor& to,
                   DetectorLog& log);
};

}  // namespace rollway
