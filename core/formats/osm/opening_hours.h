#pragma once

#include <bitset>
#include <cstdint>
#include <optional>
#include <string_view>
#include <utility>
#include <vector>

#include "core/network/supply_change.h"

namespace rollway {

// A bit for each minute of the week, from the start of Sunday.
using WeekMinutes = std::bitset<size_t{7} * WeeklyHours::kMinutesInDay>;

// The fewest WeeklyHours that hold in those minutes, of which none passes midnight.
std::vector<WeeklyHours> AsWeeklyHours(const WeekMinutes& minutes);

// Times in the syntax of OpenStreetMap's key opening_hours: years, months and dates, weekdays and
// holidays, and times of day.
struct OpeningHours {
  struct Date {
    int year = 0;  // 0 for every year.
    int month = 0;
    int day = 0;  // 0 for the whole month.
    bool operator==(const Date&) const = default;
  };

  struct Rule {
    std::vector<std::pair<Date, Date>> dates;  // Both ends included. Empty for all.
    uint8_t weekdays = 0;                      // A bit for each, from Sunday.
    bool holidays = false;                     // Public ones, beside the weekdays.
    std::vector<std::pair<int, int>> times;  // Minutes from midnight; may reach into the next day.
    bool off = false;
    bool adds = false;  // To what earlier rules say of its days. Otherwise it replaces that.
  };

  // Nothing for a text that has anything else, such as week numbers, Easter or a comment.
  static std::optional<OpeningHours> Parse(std::string_view text);

  // When it would hold in a week whose days all had this date, and were all holidays or none.
  WeekMinutes In(absl::CivilDay date, bool holiday) const;
  // The days from `first_year` to `last_year` on which In may differ from the day before.
  std::vector<absl::CivilDay> Changes(int first_year, int last_year) const;

  std::vector<Rule> rules;
  bool by_sun = false;           // Sunrise and the like, which are taken at fixed times.
  bool school_holidays = false;  // No day is taken for one.
};

}  // namespace rollway
