#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <ranges>

#include "core/readings/traffic_history.h"
#include "core/validation/times_of_day.h"

namespace rollway {

template <class T>
using ByQuarter = std::array<T, kQuartersInDay>;

inline constexpr auto kQuarters = std::views::iota(size_t{0}, kQuartersInDay);

// A mean day is followed by another like it, so its quarters wrap around at midnight.
constexpr size_t QuarterAfter(size_t quarter, int64_t steps) {
  constexpr auto kCount = static_cast<int64_t>(kQuartersInDay);
  return static_cast<size_t>((((static_cast<int64_t>(quarter) + steps) % kCount) + kCount) %
                             kCount);
}

// `time` counts from a midnight, and is not negative.
constexpr size_t QuarterOf(Seconds time) {
  return static_cast<size_t>(time * (1 / kQuarter)) % kQuartersInDay;
}

constexpr Seconds StartOfQuarter(size_t quarter) { return static_cast<double>(quarter) * kQuarter; }

}  // namespace rollway
