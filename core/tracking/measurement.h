#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "absl/status/status.h"
#include "core/base/ids.h"
#include "core/base/units.h"
#include "core/network/network.h"

namespace rollway {

// What a link's detector measured in [start, end), over all its lanes.
struct DetectorReading {
  LinkId link;
  Seconds start = 0;
  Seconds end = 0;
  std::optional<double> vehicles;
  std::optional<MetresPerSecond> speed;
  bool withheld = false;  // It scores predictions, and corrects nothing.
  Metres setback = 0;     // From the link's end.
};

// The mean time of some vehicles from entering a link to entering the next.
struct ProbeTime {
  LinkId link;
  LinkId next;       // Not valid() if it is unknown.
  Seconds time = 0;  // When they left the link.
  Seconds travel_time = 0;
  uint32_t vehicles = 1;
  bool untimed = false;  // The feed gave no time, so `time` is when the report arrived.
};

// The measurements of one request from a feed.
struct DetectorReport {
  std::vector<DetectorReading> readings;
  std::vector<ProbeTime> probes;
};

// Both fail with InvalidArgument, naming the field as the API spells it. `latest` is the last
// moment that is not in the future.
absl::Status Check(const Network& network, const DetectorReading& reading, Seconds latest);
absl::Status Check(const Network& network, const ProbeTime& probe, Seconds latest);

}  // namespace rollway
