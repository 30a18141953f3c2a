#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <set>
#include <string_view>

#include "absl/time/civil_time.h"

namespace rollway {

// Days whose traffic is alike.
enum class DayType : uint8_t { kWorkday, kMonday, kFriday, kSaturday, kSunday, kHoliday };

inline constexpr std::array kDayTypes = {DayType::kWorkday,  DayType::kMonday, DayType::kFriday,
                                         DayType::kSaturday, DayType::kSunday, DayType::kHoliday};

// "workday", "monday" and so on.
std::string_view Name(DayType type);
// Takes those names in any letter case.
std::optional<DayType> ParseDayType(std::string_view name);

// Gives each date one of the types that a scenario tells apart.
struct DayTypes {
  std::set<DayType> types = {DayType::kWorkday, DayType::kSaturday,
                             DayType::kSunday};  // Not empty.
  std::set<absl::CivilDay> holidays;

  // The date's own type if it is among `types`, and else the most similar one that is.
  DayType Of(absl::CivilDay date) const;
};

}  // namespace rollway
