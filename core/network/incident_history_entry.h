#pragma once

#include <cstdint>
#include <string>

#include "core/base/units.h"
#include "core/network/supply_change.h"

namespace rollway {

// Who did what to an incident.
struct IncidentChange {
  enum class Kind : uint8_t { kReported, kReplaced, kCleared };

  uint64_t revision = 0;
  Seconds at = 0;  // On the daemon's clock.
  std::string by;  // The caller's name; empty if it has none.
  Kind what = Kind::kReported;
  SupplyChange incident;   // As it stood afterwards.
  bool overrides = false;  // An operator changed what belongs to a feed or to the scenario.
};

}  // namespace rollway
