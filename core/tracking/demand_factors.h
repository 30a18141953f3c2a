#pragma once

#include <map>
#include <span>
#include <utility>
#include <vector>

#include "absl/container/btree_set.h"
#include "absl/container/flat_hash_map.h"
#include "core/base/ids.h"
#include "core/base/units.h"
#include "core/demand/demand.h"
#include "core/tracking/error_model.h"
#include "core/tracking/twin_comparison.h"

namespace rollway {

// What link counts say of the demand: a factor for each pair, which is the product of the
// network's, its origin's, its destination's and its own. Pairs whose departures are being counted,
// and departures that are announced, are left to the forecaster.
class DemandFactors {
 public:
  // With `complete`, every pair is counted.
  void NoteCounts(std::span<const DemandRow> counts, bool complete, Seconds now);
  // Drops the notes that no longer matter.
  void ForgetCounts(Seconds now);

  // Estimates the factors anew, through the twin's own map from pairs to links. The twin has
  // settled the departures before `settled` on the factors as they were.
  void Correct(const TwinComparison& comparison, Seconds elapsed, Seconds settled);

  bool empty() const { return levels_.empty(); }
  double Of(ZoneId origin, ZoneId destination, Seconds now) const;
  // Whether the pair has an announcement that reaches into [start, end].
  bool Announced(ZoneId origin, ZoneId destination, Seconds start, Seconds end) const;

 private:
  friend class TrackerReader;
  friend class TrackerWriter;

  using Pair = std::pair<ZoneId, ZoneId>;
  class Passes;

  struct Announcement {
    Pair pair;
    Seconds end = 0;
    Seconds start = 0;
    auto operator<=>(const Announcement&) const = default;
  };

  bool Counted(Pair pair, Seconds now) const;
  double Level(Pair pair) const;
  // There is at least one sample.
  void FollowCommonError(const std::map<LinkId, ErrorSample>& samples, double counts_of_a_vehicle,
                         Seconds elapsed);

  // Logarithms. A zone that is not valid() stands for all, here and below.
  absl::flat_hash_map<Pair, double> levels_;
  // What all counts have in common, and what each link's have beyond that.
  ErrorModel common_model_{kPoissonNoise};
  ErrorModel link_model_{kPoissonNoise};
  FilteredError common_;
  double common_misfit_ = 0;  // The variance that the links' own errors leave in `common_`.
  std::map<LinkId, FilteredError> links_;
  absl::flat_hash_map<Pair, Seconds> counted_;  // When the next count is overdue.
  absl::btree_set<Announcement> announced_;
  // The mean level on which the departures before each moment were settled.
  std::map<Seconds, double> settled_levels_;
};

}  // namespace rollway
