#pragma once

#include <array>
#include <map>
#include <optional>
#include <set>
#include <tuple>
#include <utility>
#include <vector>

#include "absl/time/civil_time.h"
#include "core/network/supply_change.h"

// Turns the rows of time-of-day tables, which overlap and override each other, into changes of
// supply, which only ever take something away.

namespace rollway {

struct GmnsMoment {
  absl::CivilDay day;
  int minute = 0;
  bool holiday = false;
  bool after_holiday = false;
};

// When a row holds.
struct GmnsTimes {
  bool Holds(const GmnsMoment& moment) const;
  bool operator<(const GmnsTimes& other) const {
    return std::tie(hours, on_holidays, dates) <
           std::tie(other.hours, other.on_holidays, other.dates);
  }

  WeeklyHours hours;
  std::optional<bool> on_holidays;  // Without it, a holiday counts as its day of the week.
  std::vector<DateRange> dates;     // If there are any, the hours begin only on these.
};

// All time, sorted into cases by which of some rows hold.
class GmnsCases {
 public:
  // A moment of each case.
  const std::vector<GmnsMoment>& moments() const { return moments_; }

  // Takes a value for each case, and gives the times of every value but `usual`.
  template <class Value>
  std::vector<std::pair<GmnsTimes, Value>> Periods(const std::vector<Value>& values,
                                                   const Value& usual) {
    std::vector<std::pair<GmnsTimes, Value>> periods;
    for (const Value& value : std::set(values.begin(), values.end())) {
      if (value == usual) continue;
      std::vector<bool> chosen;
      chosen.reserve(values.size());
      for (const Value& each : values) chosen.push_back(each == value);
      for (const GmnsTimes& times : TimesOf(chosen)) periods.emplace_back(times, value);
    }
    return periods;
  }

 private:
  friend class GmnsTimetable;

  // The days of one weekday within dates in which no row begins or ceases to apply.
  struct Days {
    DateRange dates;
    std::vector<size_t> cases;  // From each of `edges_` to the next.
  };

  const std::vector<GmnsTimes>& TimesOf(const std::vector<bool>& chosen);

  std::vector<GmnsMoment> moments_;
  std::vector<int> edges_;                 // Minutes, with both ends of the day.
  std::array<std::vector<Days>, 7> days_;  // From Sunday, and each in order of date.
  std::map<std::vector<bool>, std::vector<GmnsTimes>> times_;
};

// Gathers the links and turns that lose the same at the same times into one change.
class GmnsTimetable {
 public:
  // The share of the capacity that is left, and the speed if it is lower.
  using Effect = std::pair<double, std::optional<MetresPerSecond>>;

  // `holidays` must outlive it.
  explicit GmnsTimetable(const std::set<absl::CivilDay>& holidays) : holidays_(holidays) {}

  GmnsMoment MomentAt(absl::CivilSecond time) const;
  // Valid while the timetable is. Null if the rows have too many times and dates to combine.
  GmnsCases* CasesOf(const std::set<GmnsTimes>& rows);

  void Restrict(LinkId link, const GmnsTimes& times, const Effect& effect);
  void Close(TurnEnds turn, const GmnsTimes& times);
  std::vector<SupplyChange> Changes() const;

 private:
  std::set<absl::CivilDay> FirstDays(const std::set<GmnsTimes>& rows) const;

  const std::set<absl::CivilDay>& holidays_;
  std::map<std::set<GmnsTimes>, GmnsCases> cases_;
  std::map<std::pair<GmnsTimes, Effect>, std::vector<LinkId>> links_;
  std::map<GmnsTimes, std::vector<TurnEnds>> turns_;
};

}  // namespace rollway
