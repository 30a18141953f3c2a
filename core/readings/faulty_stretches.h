#pragma once

#include <span>
#include <vector>

#include "absl/status/status.h"
#include "core/feed_checks/feed_error.h"
#include "core/readings/counting_sites.h"
#include "core/readings/doubts.h"
#include "core/readings/usual_counts.h"

namespace rollway {

// A time in which many detectors of one table had the same error, as a daemon's archive has it
// after its feed went wrong.
struct FaultyStretch {
  FeedError error;
  Quantity quantity = Quantity::kCount;
  QuarterSpan span;
  std::vector<DetectorSeries*> series;
  bool sure = true;  // Of an error, even if it is all that the table holds.
};

// What the searches for stretches in one table work on.
struct TableReadings {
  const CountingSites& all_sites;
  const UsualSiteCounts& usual;
  QuarterSpan span;
  std::vector<const CountingSite*> sites;  // Both are in order of link.
  std::vector<DetectorSeries*> series;
};

// Of values in another unit, of counts that are all 0, and of a frozen feed.
std::vector<FaultyStretch> FindWrongValues(const TableReadings& table);
// Of counts that are those of another hour, or of the other direction.
std::vector<FaultyStretch> FindMisplacedCounts(const TableReadings& table);
// Of some hours in which a count over all lanes had lost one.
std::vector<FaultyStretch> FindLostLanes(const TableReadings& table);

// Removes the stretches that `find` finds in each table. One that is next to all of its table
// stays, and is an error, after `first` has had its say.
absl::Status DropStretches(std::vector<FaultyStretch> (*find)(const TableReadings&),
                           const CountingSites& sites, const UsualSiteCounts& usual,
                           DetectorHistory& history, Doubts& doubts,
                           absl::FunctionRef<absl::Status()> first = absl::OkStatus);

}  // namespace rollway
