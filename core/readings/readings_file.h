#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <functional>
#include <optional>
#include <string>
#include <string_view>

#include "absl/status/status.h"
#include "absl/time/time.h"
#include "core/base/units.h"

namespace rollway {

// A row of a table of readings, in the project's units. A value is absent if its column is, or if
// its cell is blank or holds a marker such as -1. At least one of `vehicles`, `speed`, `occupancy`
// and `travel_time` is present. The texts are valid only during the call that is given the row.
struct ReadingRow {
  // How many vehicles `travel_time` is the mean of, as a probe time gives it.
  uint32_t TimedVehicles() const {
    return std::lround(std::clamp<double>(probes.value_or(vehicles.value_or(1)), 1, UINT32_MAX));
  }

  size_t line = 0;
  // At least one of these two is not empty.
  std::string_view link_id;
  std::string_view detector_id;
  std::optional<int> lane;        // Absent if the row covers all lanes of its link or detector.
  std::optional<Metres> setback;  // From the link's end.

  absl::Time start;
  absl::Time end;  // After `start`, by at most an hour.

  std::optional<double> vehicles;  // From `vehicles`, or else from `flow_vph`. Need not be whole.
  std::optional<double> heavy_vehicles;  // Those of `vehicles` that are heavy.
  std::optional<MetresPerSecond> speed;  // Above zero.
  std::optional<double> occupancy;       // A share of the time, from 0 to 1.
  std::optional<Seconds> travel_time;    // Above zero.
  std::optional<double> probes;  // How many vehicles that is the mean of, if not `vehicles`.

  // Which columns the values are from, for messages about their units.
  bool from_flow_vph = false;
  bool from_speed_mph = false;
  bool zero_speed = false;  // A speed of 0 stood in the place of one.
};

// An error that one of these returns ends the reading, and is its result.
struct ReadingHandlers {
  std::function<absl::Status(const ReadingRow&)> row;
  // Is given "FILE:LINE: cause". Without it, a bad row ends the reading.
  std::function<absl::Status(const absl::Status&)> bad_row;
  // Is called once all rows that have arrived are handed over, before the reader waits for a pipe
  // to bring more. May be empty.
  std::function<absl::Status()> caught_up;
};

// Hands over the rows of a table of readings in the file's order, in bounded memory. The file may
// be gzipped or a pipe, and "-" is standard input. Times without an offset are local in `zone`;
// where clocks show an hour twice, a detector's second row for a time belongs to the second hour.
// Rows that hold no value are passed over.
absl::Status ReadReadings(const std::filesystem::path& path, absl::TimeZone zone,
                          const ReadingHandlers& handlers);

// What errors call the file: its path, or "standard input".
std::string ReadingsFileName(const std::filesystem::path& path);

}  // namespace rollway
