#pragma once

#include <cstdint>
#include <optional>

#include "core/assignment/settings.h"
#include "core/base/units.h"
#include "core/demand/demand.h"

namespace rollway {

// The scenario's [horizon].
struct HorizonSettings {
  Seconds interval = kMinute;
  Seconds roll = 5 * kMinute;    // A whole number of intervals.
  Seconds stage = 30 * kMinute;  // A whole number of intervals, at least the roll period.
  std::optional<Seconds> lead;   // At most the roll period. Absent: "auto".
  bool refreshes = false;        // The roll is "auto": plans may also come between boundaries.
  double reroute = 1;
  Seconds end = kNever;  // No stage starts from this moment on.
};

struct PlannerSettings {
  uint64_t seed = 1;
  PerClass<double> shares;
  HorizonSettings horizon;
  SolverSettings solver;
  Seconds empty_at = -kNever;  // When the roads are known to have been empty.
};

// The scenario's [replay].
struct ReplaySettings {
  double demand_scale = 1;
  double demand_noise = 0;
  Seconds detection_delay = 0;
  double compliance = 1;
};

}  // namespace rollway
