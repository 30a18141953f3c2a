#pragma once

#include <memory>
#include <span>
#include <string>
#include <vector>

#include "core/base/units.h"
#include "core/network/network.h"
#include "core/network/signal_plan.h"

namespace rollway {

// The plans that signals run: those that changes of supply set for a while, over those of the
// controllers' own schedules. Where settings overlap, the one that starts last holds.
class SignalOverlay {
 public:
  struct Period {
    ControllerId controller;
    Seconds start = 0;
    Seconds end = 0;
    std::shared_ptr<const SignalPlan> plan;
    std::string by;  // The name of the change's source.
  };

  SignalOverlay() = default;
  explicit SignalOverlay(std::vector<Period> periods);

  // The same with those of `more`.
  SignalOverlay With(const SignalOverlay& more) const;

  // In order of controller, and then of start.
  std::span<const Period> periods() const {
    return periods_ ? std::span<const Period>(*periods_) : std::span<const Period>();
  }
  std::span<const Period> Periods(ControllerId controller) const;

  // Null while the controller is left to its schedule.
  const Period* PeriodAt(ControllerId controller, Seconds time) const;
  // The first moment after `time` at which one of its periods starts or ends; may be kNever.
  Seconds NextChange(ControllerId controller, Seconds time) const;

  // The plan lasts as long as the overlay and the network do.
  const SignalPlan& PlanAt(const Network& network, ControllerId controller, Seconds time) const;
  // A moment after `time`, before which that stays the same. May be kNever.
  Seconds PlanLastsUntil(const Network& network, ControllerId controller, Seconds time) const;

 private:
  std::shared_ptr<const std::vector<Period>> periods_;  // Overlays are often copied.
};

}  // namespace rollway
