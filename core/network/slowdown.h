#pragma once

#include <algorithm>

#include "core/base/units.h"

namespace rollway {

// What flowing traffic takes beyond the free-flow time on a link with this Link::slowdown. `load`
// is its flow over its capacity.
constexpr Seconds SlowdownAt(Seconds slowdown, double load) {
  return slowdown * std::min(1.0, load) * std::min(1.0, load);
}

}  // namespace rollway
