#pragma once

#include <cstddef>

#include "core/base/ids.h"

namespace rollway {

// Counts links that are added in order. Several detectors on one link see the same traffic, and so
// are no more evidence than one.
class LinkCount {
 public:
  void Add(LinkId link) {
    if (link != last_) ++links_;
    last_ = link;
  }
  size_t size() const { return links_; }

 private:
  LinkId last_;
  size_t links_ = 0;
};

// Whether `some` links are next to all of `all`.
inline bool NearlyAll(size_t some, size_t all) { return 10 * some >= 9 * all; }

// Whether a sign on `some` of `all` links is the feed's doing, and not that of single detectors or
// of the traffic at one place. Fewer will do if it is `impossible` for traffic. On Taiwan's 421
// links, at most 12 ever changed their flow by 40% the same way in the same five minutes.
inline bool IsLargeGroup(size_t some, size_t all, bool impossible) {
  constexpr size_t kAlwaysLarge = 20;
  if (some >= kAlwaysLarge) return true;
  if (5 * some >= 4 * all) return some >= (impossible ? 2 : 3);
  return 5 * some >= all && some >= (impossible ? 3 : 6);
}

}  // namespace rollway
