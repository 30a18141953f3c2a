#pragma once

#include <optional>

#include "core/base/units.h"

namespace rollway {

struct RefitOptions {
  // When the nightly refit begins, from midnight by local clocks. Absent: only when it is asked
  // for. By default the roads are then at their emptiest, and yesterday's readings are all in.
  std::optional<Seconds> at = 3 * kHour;
  bool states_classes = false;  // Whether the scenario has [classes].
};

}  // namespace rollway
