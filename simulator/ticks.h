#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>

#include "core/base/units.h"

namespace rollway::sim {

// About a microsecond. Whole numbers add up exactly, in any order and across a saved state.
using Tick = int64_t;

inline constexpr Tick kTicksPerSecond = Tick{1} << 20;
// Far from any real moment, with room to add spans to them.
inline constexpr Tick kEndOfTime = Tick{1} << 60;
inline constexpr Tick kLongAgo = -kEndOfTime;

constexpr Seconds ToSeconds(Tick ticks) { return static_cast<double>(ticks) / kTicksPerSecond; }

// The first tick that is not before `time`.
inline Tick ToTicks(Seconds time) {
  constexpr auto kLimit = static_cast<double>(kEndOfTime);
  const double exact = std::clamp(time * kTicksPerSecond, -kLimit, kLimit);
  const auto whole = static_cast<Tick>(exact);
  return whole + static_cast<Tick>(static_cast<double>(whole) < exact);
}

// The time between two vehicles at a rate; a year at most.
inline Tick Headway(VehiclesPerSecond rate) {
  constexpr Seconds kMaxHeadway = 365 * kDay;
  return std::llround(std::min(1 / rate, kMaxHeadway) * kTicksPerSecond);
}

// The last multiple of `period` that is not after `time`.
constexpr Tick Floor(Tick time, Tick period) {
  const Tick rest = time % period;
  return time - (rest < 0 ? rest + period : rest);
}

}  // namespace rollway::sim
