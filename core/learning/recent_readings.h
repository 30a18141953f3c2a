#pragma once

#include <map>
#include <vector>

#include "core/base/ids.h"
#include "core/base/units.h"

namespace rollway {

// The vehicles that left a link, over all its lanes.
struct RecentCount {
  Seconds start = 0;
  Seconds end = 0;
  double vehicles = 0;

  bool operator==(const RecentCount&) const = default;
};

// The mean travel time of some vehicles that left a link around one moment.
struct RecentTime {
  Seconds left = 0;  // For a period's mean, the middle of the period.
  Seconds travel_time = 0;
  double vehicles = 1;

  bool operator==(const RecentTime&) const = default;
};

// The last hours' readings by link. They may arrive in any order. To restore a copy, add what
// links() lists.
class RecentReadings {
 public:
  // A prediction reads nothing that is older.
  static constexpr Seconds kSpan = 4 * kHour;

  struct OfLink {
    std::vector<RecentCount> counts;  // In order of end, and then of start.
    std::vector<RecentTime> times;    // In order of `left`.

    bool operator==(const OfLink&) const = default;
  };

  // Each replaces a reading of the same period or moment. One with a value that is not finite, a
  // negative count, or a period, travel time or sample that is not positive, is ignored.
  void Add(LinkId link, const RecentCount& count);
  void Add(LinkId link, const RecentTime& time);

  // Drops what ended kSpan or more before `now`.
  void Forget(Seconds now);

  const std::map<LinkId, OfLink>& links() const { return links_; }

  bool operator==(const RecentReadings&) const = default;

 private:
  std::map<LinkId, OfLink> links_;
};

// A link's readings that overlap this period are not to be used, as when a known incident explains
// them.
struct IgnoredReadings {
  LinkId link;
  Seconds from = 0;
  Seconds to = kNever;
};

}  // namespace rollway
