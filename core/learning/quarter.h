#pragma once

#include <cstddef>

#include "core/base/units.h"

namespace rollway {

inline constexpr Seconds kQuarter = 15 * kMinute;
inline constexpr size_t kQuartersInDay = 96;

}  // namespace rollway
