#pragma once

#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "core/base/calendar.h"
#include "core/base/day_type.h"
#include "core/base/ids.h"
#include "core/learning/quarter.h"

namespace rollway {

// What is usual for the vehicles that leave a link in a quarter of an hour. What is not known is
// NaN; the last two are known together.
struct UsualQuarter {
  float vehicles = NAN;
  float travel_time = NAN;  // Seconds: the median over the days.
  float spread = NAN;       // The mean distance of a day's time from that, in natural logarithms.
};

// From midnight, by local clocks.
using UsualProfile = std::array<UsualQuarter, kQuartersInDay>;

// A moment between the middles of two quarters, which may lie in days of different types.
struct UsualMoment {
  struct Quarter {
    DayType type = DayType::kWorkday;
    uint8_t of_day = 0;
  };

  Quarter before;
  Quarter after;
  float share = 0;  // Of the way from one to the other.
};

// The usual days of the links that have a history. A link's place is its index in `links`.
struct UsualProfiles {
  std::vector<UsualProfile>& Days(DayType type) { return days.at(static_cast<size_t>(type)); }
  const std::vector<UsualProfile>& Days(DayType type) const {
    return days[static_cast<size_t>(type)];
  }

  // Interpolates. Where only one of the two quarters is known, it stands for its own 15 minutes.
  UsualQuarter At(size_t place, const UsualMoment& moment) const;

  DayTypes day_types;
  std::vector<LinkId> links;  // In order.
  // By type and place. Empty for a type that is not among `day_types`.
  std::array<std::vector<UsualProfile>, kDayTypes.size()> days;
};

// Finds moments in the usual days, quickly from `from` to `to`. `day_types` must outlive it.
class UsualTimeline {
 public:
  UsualTimeline(const Calendar& calendar, const DayTypes& day_types, Seconds from, Seconds to);

  UsualMoment At(Seconds time) const;

 private:
  UsualMoment::Quarter Find(double index) const;

  Calendar calendar_;
  const DayTypes* day_types_;
  Seconds first_middle_;
  std::vector<UsualMoment::Quarter> quarters_;
};

}  // namespace rollway
