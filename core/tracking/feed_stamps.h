#pragma once

#include <cstdint>
#include <optional>

#include "core/tracking/measurement.h"
#include "core/tracking/tracking_report.h"

namespace rollway {

// Of a report that has not been checked, the items that are sound but for lying well in the future.
std::optional<StrayTimes> TimesFarAhead(const Network& network, const DetectorReport& report,
                                        Seconds now);

// Finds a feed whose times keep a steady distance from the daemon's clock, so large that nothing of
// it can be used. Past readings that are sent for the archive keep no such distance.
class FeedStamps {
 public:
  void Note(const DetectorReport& report, Seconds now);
  // Forgets a feed that has stopped.
  void Trim(Seconds now);
  std::optional<FeedFault> Fault() const;

 private:
  friend class FeedStore;

  // Reports whose newest times were all about as far off.
  struct Run {
    StrayTimes latest;
    Seconds since = 0;   // When the first came,
    Seconds heard = 0;   // when the last did,
    Seconds gap = 0;     // and how long before that the one before it.
    Seconds offset = 0;  // Of the first, ahead of the daemon.
  };

  std::optional<Run> run_;
};

}  // namespace rollway
