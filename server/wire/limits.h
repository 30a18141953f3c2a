#pragma once

#include <cstddef>

#include "core/base/units.h"

// What one request may hold.
namespace rollway::wire {

inline constexpr size_t kMaxRequestBytes = size_t{16} << 20;
inline constexpr size_t kMaxWatchBytes = 4'096;  // Such a request is held while its watch lasts.
inline constexpr size_t kMaxValues = 3'000'000;  // Fields and list items, at any depth.
inline constexpr size_t kMaxCounts = 250'000;    // Or items of any other list without a limit.
inline constexpr size_t kMaxVehicles = 20'000;
inline constexpr size_t kMaxSignalReports = 10'000;

inline constexpr size_t kLongestId = 256;  // Bytes.
inline constexpr size_t kLongestDescription = 4'096;
inline constexpr size_t kMaxLinks = 10'000;  // Of one path or incident.

// How far from now a time may lie.
struct Reach {
  Seconds back = 0;
  Seconds ahead = 0;
};
inline constexpr Reach kTrafficReach{31 * kDay, 2 * kDay};  // Counts, trips and link states.
inline constexpr Reach kSignalReach{kDay, 7 * kDay};
inline constexpr Reach kIncidentReach{3'660 * kDay, 3'660 * kDay};

}  // namespace rollway::wire
