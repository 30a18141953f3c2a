#pragma once

#include <array>
#include <optional>
#include <vector>

#include "core/base/units.h"
#include "core/feed_checks/feed_error.h"

namespace rollway {

// What the checks of a live feed remember of one quantity at one place.
struct SeriesState {
  struct Span {
    Seconds from = 0;
    Seconds to = 0;
  };

  // Whether a value that was measured up to `end` is not to be used.
  bool Ignores(Seconds end) const;
  void Ignore(Span span);
  // Forgets the spans before `oldest`, and all if the clock has gone back from after `latest`.
  void Trim(Seconds oldest, Seconds latest);
  // Its error, unless that is only a suspicion so far.
  bool Flagged() const { return error && !suspected; }

  std::optional<FeedError> error;
  bool suspected = false;
  Seconds since = -kNever;  // When the error began, or the last one ended.
  // It has been seen to agree with its usual day, so that only a jump can be a change of unit.
  bool confirmed = false;
  // Under a dead lane: the logarithm of its count over those upstream and downstream, each as a
  // share of its usual one, as that was before.
  std::array<double, 2> before_loss{};
  std::vector<Span> ignored;  // In order and apart.
};

}  // namespace rollway
