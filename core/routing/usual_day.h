#pragma once

#include <array>
#include <cstdint>
#include <memory>
#include <vector>

#include "core/base/calendar.h"
#include "core/base/day_type.h"
#include "core/base/ids.h"
#include "core/base/units.h"
#include "core/network/network.h"
#include "core/routing/time_profile.h"

namespace rollway {

// The traffic of one day without incidents.
struct UsualTraffic {
  static constexpr Seconds kDelaySpacing = 2 * kMinute;
  static constexpr Seconds kFlowInterval = 5 * kMinute;

  // With no traffic.
  explicit UsualTraffic(const Network& network);

  // Takes the delays of a simulation in which the day starts at `day_start`.
  void SetDelays(const TimeProfile& simulated, Seconds day_start);

  // Both run from the day's start, may run into the next day, and are zero past their ends.
  IdVector<QueueId, std::vector<float>> delays;
  IdVector<LinkId, std::vector<float>> flows;
};

// The traffic that is usual at any moment. Plain data, shared only as const.
struct UsualDay {
  // As TimeProfile::At. Joining a queue later never leaves it earlier.
  Seconds Delay(QueueId queue, Seconds time) const;
  // The vehicles a second that enter the link.
  VehiclesPerSecond Flow(LinkId link, Seconds time) const;
  // The start of the day that holds `time`.
  Seconds DayStart(Seconds time) const;
  const UsualTraffic& TrafficFrom(Seconds day_start) const;

  // The start of day 0, and that of each later day that follows a change of the clocks. In order.
  std::vector<Seconds> day_starts;
  std::vector<std::shared_ptr<const UsualTraffic>> traffic;  // One for each type of day; not empty.
  // The places in `traffic` of days 0 to 6, which repeat weekly, and of the holidays.
  std::array<uint32_t, 7> week{};
  uint32_t holiday = 0;
  std::vector<int64_t> holidays;  // The numbers of those days, in order.
};

// UsualDay::day_starts, for a century of days that start at the local time of time zero.
std::vector<Seconds> DayStarts(const Calendar& calendar);

// Days that start at midnight. `traffic` has one for each of the types, in their order.
UsualDay UsualDayByType(const Calendar& calendar, const DayTypes& day_types,
                        std::vector<std::shared_ptr<const UsualTraffic>> traffic);

}  // namespace rollway
