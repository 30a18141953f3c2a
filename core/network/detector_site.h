#pragma once

#include <optional>
#include <string>

#include "core/base/ids.h"
#include "core/base/units.h"

namespace rollway {

// Where a detector of the scenario's table lies.
struct DetectorSite {
  std::string id;
  LinkId link;              // Not valid() if it could not be placed.
  Metres setback = 0;       // From the link's end.
  std::optional<int> lane;  // Absent if it covers all lanes.
  std::string problem;      // Why it could not be placed.

  bool operator==(const DetectorSite&) const = default;
};

}  // namespace rollway
