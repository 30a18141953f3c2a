#pragma once

#include <cstddef>

#include "core/base/units.h"

namespace rollway {

inline constexpr Seconds kQuarter = 15 * kMinute;
inline constexpr size_t kQuartersInHour = 4;
inline constexpr size_t kHoursInDay = 24;
inline constexpr size_t kQuartersInDay = kQuartersInHour * kHoursInDay;

}  // namespace rollway
