#pragma once

#include <vector>

#include "core/base/calendar.h"
#include "core/base/day_type.h"
#include "core/base/units.h"

namespace rollway {

// Places the times of a DayDemand in a calendar.
struct LocalDay {
  DayType type = DayType::kWorkday;
  Seconds midnight = 0;  // A moment less this is what the clocks show then.
};

LocalDay LocalDayAt(const Calendar& calendar, const DayTypes& types, Seconds time);

// A stretch of one date in which the clocks do not change.
struct DayPart : LocalDay {
  Seconds start = 0;
  Seconds end = 0;
};

// Cuts [from, to), which is finite, at each midnight and each change of the clocks. So an hour that
// the clocks skip is in no part, and one that they repeat is in two.
std::vector<DayPart> DayParts(const Calendar& calendar, const DayTypes& types, Seconds from,
                              Seconds to);

}  // namespace rollway
