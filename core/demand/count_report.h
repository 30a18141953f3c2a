#pragma once

#include <vector>

#include "core/base/rejection.h"
#include "core/base/units.h"
#include "core/demand/demand.h"

namespace rollway {

class Network;

// Ten full lanes: no origin-destination pair has more.
inline constexpr VehiclesPerSecond kMaxPairFlow = PerHour(20000);

// The counts of one request from a feed.
struct CountReport {
  std::vector<DemandRow> counts;
  bool complete = false;  // Pairs unreported in these counts' periods had no departures.
};

// Whether a count that arrives at `now` announces departures, as before a match. It does if its
// period ends too far ahead to have been measured, even by a feed whose clock is a little fast.
inline bool IsAnnounced(const DemandRow& count, Seconds now) { return count.end > now + kMinute; }

// Takes the counts that make no sense out of a report that arrives at `now`, and lists them with
// the field at fault as the API spells it. A report that loses a count is no longer complete.
std::vector<Rejection> RejectBadCounts(const Network& network, Seconds now, CountReport& report);

}  // namespace rollway
