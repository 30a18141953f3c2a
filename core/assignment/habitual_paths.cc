#include "core/assignment/habitual_paths.h"

#include <algorithm>

#include "core/demand/day_parts.h"

namespace rollway {

HabitualPaths::HabitualPaths(const Calendar& calendar, const DayHabits& day)
    : calendar_(calendar),
      days_{{DayType::kWorkday, day}},
      paths_(day.paths()),
      simulated_day_(std::make_shared<UsualDay>(UsualDay{DayStarts(calendar), {day.traffic()}})),
      usual_day_(simulated_day_) {}

HabitualPaths::HabitualPaths(const Calendar& calendar, const std::set<absl::CivilDay>& holidays,
                             const std::map<DayType, DayHabits>& days)
    : calendar_(calendar), day_types_(DayTypes{{}, holidays}), days_(days) {
  std::vector<std::shared_ptr<const UsualTraffic>> traffic;
  for (const auto& [type, day] : days) {
    day_types_->types.insert(type);
    Share(day.paths(), paths_);
    traffic.push_back(day.traffic());
  }
  usual_day_ = simulated_day_ =
      std::make_shared<UsualDay>(UsualDayByType(calendar, *day_types_, traffic));
}

std::vector<DayHabits::Choice> HabitualPaths::Choices(ZoneId origin, ZoneId destination,
                                                      Seconds depart) const {
  if (day_types_) {
    const LocalDay day = LocalDayAt(calendar_, *day_types_, depart);
    return days_.at(day.type).Choices(origin, destination, depart - day.midnight);
  }
  // Time zones are slow, but the usual day knows the clocks only from time zero on.
  const Seconds day_start =
      depart >= 0 ? simulated_day_->DayStart(depart) : calendar_.DayStart(calendar_.DayOf(depart));
  return only_day().Choices(origin, destination, depart - day_start);
}

void HabitualPaths::Apply(std::span<Vehicle> vehicles) const {
  if (vehicles.empty()) return;
  const auto [first, last] = std::ranges::minmax(vehicles, {}, &Vehicle::depart);
  if (day_types_) {
    for (const DayPart& part : DayParts(calendar_, *day_types_, first.depart, last.depart + 1)) {
      days_.at(part.type).Apply(vehicles, part.midnight, part.start, part.end);
    }
    return;
  }
  for (int64_t day = calendar_.DayOf(first.depart); day <= calendar_.DayOf(last.depart); ++day) {
    const Seconds start = calendar_.DayStart(day);
    only_day().Apply(vehicles, start, start, calendar_.DayStart(day + 1));
  }
}

void HabitualPaths::ApplyToUsual(std::span<Vehicle> vehicles) const {
  if (day_types_) return Apply(vehicles);
  only_day().Apply(vehicles);
}

}  // namespace rollway
