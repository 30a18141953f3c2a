#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "core/base/ids.h"
#include "core/base/units.h"
#include "core/network/network.h"

namespace rollway {

// A longer period is too coarse to be compared with the twin's last minutes as it stands.
inline constexpr Seconds kLongestFinePeriod = (15 * kMinute) + 1e-3;
// Older readings are of use to nothing: the scores, the checks for faults or a link's series.
inline constexpr Seconds kOldestReading = kHour;
// As far back as a stage compares travel times.
inline constexpr Seconds kOldestProbe = 15 * kMinute;
// A longer one is taken, so that its unit can be found, but is not used.
inline constexpr Seconds kLongestTravelTime = kDay;

// Whether a probe time is more likely that of a vehicle or two that parked than that of a jam.
constexpr bool SeemsParked(Seconds travel_time, double vehicles) {
  return travel_time > kHour && vehicles < 3;
}

// What a detector measured in [start, end).
struct DetectorReading {
  LinkId link;
  Seconds start = 0;
  Seconds end = 0;
  std::optional<double> vehicles;
  std::optional<MetresPerSecond> speed;
  bool withheld = false;            // It scores predictions, and corrects nothing.
  Metres setback = 0;               // From the link's end.
  std::optional<double> occupancy;  // A share of the time.
  std::optional<double> heavy_vehicles;
  std::string detector;     // Empty if it names only its link.
  std::optional<int> lane;  // Absent for all lanes.
  // The lanes that the scenario's table has at its cross-section; 0 if it is not in the table.
  uint32_t listed_lanes = 0;

  Seconds period() const { return end - start; }
};

// The mean time of some vehicles from entering a link to entering the next.
struct ProbeTime {
  LinkId link;
  LinkId next;       // Not valid() if it is unknown.
  Seconds time = 0;  // When they left the link.
  Seconds travel_time = 0;
  uint32_t vehicles = 1;
  bool untimed = false;   // The feed gave no time, so `time` is when the report arrived.
  bool withheld = false;  // As of a reading. Only `validate --live` sets it.
};

// The newest of some items whose times are far from the daemon's.
struct StrayTimes {
  LinkId link;
  Seconds newest = 0;
  bool probe = false;
};
// Takes one more item into `stray`.
void NoteStray(LinkId link, Seconds time, bool probe, std::optional<StrayTimes>& stray);

// The measurements of one request from a feed.
struct DetectorReport {
  std::vector<DetectorReading> readings;
  std::vector<ProbeTime> probes;
  std::optional<StrayTimes> refused_times;  // As in the future, or else as too old.
};

// Both fail with InvalidArgument, naming the field as the API spells it. `latest` is the last
// moment that is not in the future.
absl::Status Check(const Network& network, const DetectorReading& reading, Seconds latest);
absl::Status Check(const Network& network, const ProbeTime& probe, Seconds latest);

// Both fail likewise if it is too old to be used when it arrives at `now`.
absl::Status CheckAge(const DetectorReading& reading, Seconds now);
absl::Status CheckAge(const ProbeTime& probe, Seconds now);

}  // namespace rollway
