#pragma once

#include <vector>

#include "core/base/calendar.h"
#include "core/base/ids.h"
#include "core/base/units.h"
#include "core/network/network.h"
#include "core/routing/time_profile.h"

namespace rollway {

// The traffic of a day without incidents, which repeats daily. Plain data, shared only as const.
struct UsualDay {
  static constexpr Seconds kDelaySpacing = 2 * kMinute;
  static constexpr Seconds kFlowInterval = 5 * kMinute;

  // With no traffic.
  UsualDay(const Network& network, std::vector<Seconds> day_starts);

  // Takes the delays of a simulation that counts its time from the day's start.
  void SetDelays(const TimeProfile& simulated);

  // As TimeProfile::At. Joining a queue later never leaves it earlier.
  Seconds Delay(QueueId queue, Seconds time) const;
  // The vehicles a second that enter the link.
  VehiclesPerSecond Flow(LinkId link, Seconds time) const;
  // The start of the day that holds `time`.
  Seconds DayStart(Seconds time) const;

  // One day's start, and that of each later day that follows a change of the clocks. In order.
  std::vector<Seconds> day_starts;
  // Both run from the day's start, may run into the next day, and are zero past their ends.
  IdVector<QueueId, std::vector<float>> delays;
  IdVector<LinkId, std::vector<float>> flows;
};

// UsualDay::day_starts, for a century.
std::vector<Seconds> DayStarts(const Calendar& calendar);

}  // namespace rollway
