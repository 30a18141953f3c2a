#pragma once

#include "absl/status/statusor.h"
#include "core/assignment/solver.h"
#include "core/validation/live_validation.h"
#include "core/validation/times_of_day.h"
#include "server/replay/day_from_journal.h"

namespace rollway {

// Starts an engine on the manual clock as the day's first reading begins, tells it each reading,
// count and change to an incident when a daemon would hear of it, and collects its scores of
// `hours`. The day is one of LiveDays, and `tools` are for its `usual`.
absl::StatusOr<LiveDay> PlayLive(const RecordedDay& day, const SolverTools& tools,
                                 TimesOfDay hours);

}  // namespace rollway
