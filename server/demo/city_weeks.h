#pragma once

#include <vector>

#include "absl/status/statusor.h"
#include "absl/time/civil_time.h"
#include "core/assignment/loader.h"
#include "core/base/executor.h"
#include "core/formats/scenario.h"

namespace rollway::demo {

// The three weeks before the demo's morning.
inline constexpr absl::CivilDay kFirstPastDay(2026, 2, 9);
inline constexpr int kPastDays = 21;
inline constexpr Seconds kPastInterval = 5 * kMinute;

// Simulates each of those days from midnight in a city of MakeCity, whose roads are not quite as
// its map says. They have two peaks, weekends, a holiday and a crash, and no two are the same.
absl::StatusOr<std::vector<LinkFlows>> SimulatePastDays(const Scenario& city,
                                                        const Executor& executor);

}  // namespace rollway::demo
