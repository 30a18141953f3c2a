#pragma once

#include <map>
#include <memory>
#include <optional>
#include <set>
#include <span>
#include <utility>
#include <vector>

#include "core/assignment/day_habits.h"
#include "core/base/calendar.h"
#include "core/base/day_type.h"

namespace rollway {

// The paths of PS drivers, who know nothing of today's traffic, on any date. Immutable.
class HabitualPaths {
 public:
  // One day, which starts over daily at the local time of time zero.
  HabitualPaths(const Calendar& calendar, const DayHabits& day);
  // Days that start at midnight, of at least one type. Each date takes the most similar.
  HabitualPaths(const Calendar& calendar, const std::set<absl::CivilDay>& holidays,
                const std::map<DayType, DayHabits>& days);

  // These two are DayHabits's, on the day of each departure.
  std::vector<DayHabits::Choice> Choices(ZoneId origin, ZoneId destination, Seconds depart) const;
  void Apply(std::span<Vehicle> vehicles) const;
  // For the vehicles of the scenario's own demand, in which one day never starts over.
  void ApplyToUsual(std::span<Vehicle> vehicles) const;

  const PathOwners& paths() const { return paths_; }
  const std::shared_ptr<const UsualDay>& usual_day() const { return usual_day_; }
  // Puts a measured day in place of the simulated one.
  void SetUsualDay(std::shared_ptr<const UsualDay> day) { usual_day_ = std::move(day); }

 private:
  const DayHabits& only_day() const { return days_.begin()->second; }

  Calendar calendar_;
  std::optional<DayTypes> day_types_;  // Absent for one day.
  std::map<DayType, DayHabits> days_;
  PathOwners paths_;
  std::shared_ptr<const UsualDay> simulated_day_;
  std::shared_ptr<const UsualDay> usual_day_;
};

}  // namespace rollway
