#pragma once

#include <cstdint>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "absl/time/civil_time.h"
#include "core/base/calendar.h"
#include "core/base/ids.h"
#include "core/base/units.h"
#include "core/network/signal_plan.h"
#include "core/network/weekly_hours.h"

namespace rollway {

using ControllerId = Id<struct ControllerTag>;

// One turn's light.
struct SignalGroup {
  ControllerId controller;
  uint32_t index = 0;  // Its place in each plan's `signals`.
};

// The plans of one signal, and when each of them runs: by `hours` or by `switches`. Plans are named
// by their places in `plans`. One that never runs by itself may still be reported.
struct SignalController {
  struct Hours {
    WeeklyHours weekly;
    bool holidays = false;  // They hold on every holiday. `weekly.days` are the other days.
    uint32_t plan = 0;
  };
  struct Switch {
    Seconds time = 0;
    uint32_t plan = 0;
  };

  std::string id;
  std::vector<SignalPlan> plans;  // At least one. All have the same number of groups.
  std::vector<Hours> hours;       // The first that holds is in force.
  std::vector<Switch> switches;   // In order of time, and within one period of the first.
  Seconds period = 0;  // After which the switches repeat; 0 for never. Whole days go by the clock.
  // Runs outside `hours`, or before the first switch. It may be absent if there are `hours`: a
  // holiday without hours is then an ordinary day, and the plan that ran last carries on.
  std::optional<uint32_t> default_plan;

  bool scheduled() const { return !hours.empty() || !switches.empty(); }
  // The plans that run at some time, in order.
  std::vector<uint32_t> ScheduledPlans() const;

  uint32_t PlanAt(Seconds time, const Calendar& calendar,
                  const std::set<absl::CivilDay>& holidays) const;
  // A moment after `time`, before which the plan stays the same. May be kNever.
  Seconds NextChange(Seconds time, const Calendar& calendar) const;

  // A group's timing under the plan that runs at the local time `start` of time zero, or else under
  // the first scheduled plan that gives it green. Nothing if none does.
  std::optional<Signal> FirstTiming(uint32_t group, absl::CivilSecond start) const;
};

}  // namespace rollway
