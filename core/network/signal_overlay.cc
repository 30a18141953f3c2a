#include "core/network/signal_overlay.h"

#include <algorithm>
#include <utility>

namespace rollway {

SignalOverlay::SignalOverlay(std::vector<Period> periods) {
  if (periods.empty()) return;
  std::ranges::stable_sort(
      periods, {}, [](const Period& period) { return std::pair(period.controller, period.start); });
  periods_ = std::make_shared<const std::vector<Period>>(std::move(periods));
}

SignalOverlay SignalOverlay::With(const SignalOverlay& more) const {
  if (!periods_ || !more.periods_) return periods_ ? *this : more;
  std::vector<Period> all = *periods_;
  all.insert(all.end(), more.periods_->begin(), more.periods_->end());
  return SignalOverlay(std::move(all));
}

std::span<const SignalOverlay::Period> SignalOverlay::Periods(ControllerId controller) const {
  return std::ranges::equal_range(periods(), controller, {}, &Period::controller);
}

const SignalOverlay::Period* SignalOverlay::PeriodAt(ControllerId controller, Seconds time) const {
  const Period* found = nullptr;
  for (const Period& period : Periods(controller)) {
    if (period.start <= time && time < period.end) found = &period;
  }
  return found;
}

Seconds SignalOverlay::NextChange(ControllerId controller, Seconds time) const {
  Seconds next = kNever;
  for (const Period& period : Periods(controller)) {
    if (period.end > time) next = std::min(next, period.start > time ? period.start : period.end);
  }
  return next;
}

const SignalPlan& SignalOverlay::PlanAt(const Network& network, ControllerId controller,
                                        Seconds time) const {
  const Period* period = PeriodAt(controller, time);
  return period != nullptr ? *period->plan : network.signal_system().PlanAt(controller, time);
}

Seconds SignalOverlay::PlanLastsUntil(const Network& network, ControllerId controller,
                                      Seconds time) const {
  const Seconds until = NextChange(controller, time);
  if (PeriodAt(controller, time) != nullptr) return until;
  return std::min(until, network.signal_system().NextChange(controller, time));
}

}  // namespace rollway
