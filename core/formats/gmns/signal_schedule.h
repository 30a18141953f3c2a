#pragma once

#include <optional>
#include <span>

#include "core/network/signal_controller.h"

namespace rollway {

// Sets when a controller's plans run, from the hours of each. One without hours runs when no other
// does, and where hours overlap the shorter hold. False if that leaves a time without a plan.
bool ScheduleByHours(std::span<const std::optional<SignalController::Hours>> hours,
                     SignalController& controller);

}  // namespace rollway
