#include "core/base/day_type.h"

#include <algorithm>
#include <string>

#include "absl/strings/ascii.h"

namespace rollway {
namespace {

DayType TypeOfWeekday(absl::Weekday weekday) {
  switch (weekday) {
    case absl::Weekday::monday:
      return DayType::kMonday;
    case absl::Weekday::friday:
      return DayType::kFriday;
    case absl::Weekday::saturday:
      return DayType::kSaturday;
    case absl::Weekday::sunday:
      return DayType::kSunday;
    default:
      return DayType::kWorkday;
  }
}

}  // namespace

std::string_view Name(DayType type) {
  constexpr std::array<std::string_view, kDayTypes.size()> kNames = {
      "workday", "monday", "friday", "saturday", "sunday", "holiday"};
  return kNames.at(static_cast<size_t>(type));
}

std::optional<DayType> ParseDayType(std::string_view name) {
  const std::string lower = absl::AsciiStrToLower(std::string(name));
  for (const DayType type : kDayTypes) {
    if (Name(type) == lower) return type;
  }
  return std::nullopt;
}

DayType DayTypes::Of(absl::CivilDay date) const {
  using enum DayType;
  constexpr std::array<decltype(kDayTypes), kDayTypes.size()> kBySimilarity = {{
      {kWorkday, kMonday, kFriday, kSaturday, kSunday, kHoliday},
      {kMonday, kWorkday, kFriday, kSaturday, kSunday, kHoliday},
      {kFriday, kWorkday, kMonday, kSaturday, kSunday, kHoliday},
      {kSaturday, kSunday, kHoliday, kWorkday, kFriday, kMonday},
      {kSunday, kHoliday, kSaturday, kWorkday, kMonday, kFriday},
      {kHoliday, kSunday, kSaturday, kWorkday, kMonday, kFriday},
  }};
  const DayType own = holidays.contains(date) ? kHoliday : TypeOfWeekday(absl::GetWeekday(date));
  return *std::ranges::find_if(kBySimilarity.at(static_cast<size_t>(own)),
                               [&](DayType type) { return types.contains(type); });
}

}  // namespace rollway
