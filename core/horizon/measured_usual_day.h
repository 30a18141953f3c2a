#pragma once

#include "core/base/calendar.h"
#include "core/learning/learned_model.h"
#include "core/network/network.h"
#include "core/routing/usual_day.h"

namespace rollway {

// The usual day of each of the model's types: as measured where a link has a history, and elsewhere
// as `simulated`.
UsualDay MeasuredUsualDay(const Network& network, const Calendar& calendar,
                          const LearnedModel& model, const UsualDay& simulated);

}  // namespace rollway
