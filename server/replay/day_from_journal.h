#pragma once

#include <optional>

#include "absl/status/statusor.h"
#include "core/formats/scenario.h"
#include "server/journal/journal.h"

namespace rollway {

// A stretch of time that a daemon has recorded. Both scenarios start when it does.
struct RecordedDay {
  Scenario usual;     // What a control centre expects of it.
  Scenario recorded;  // With the demand that was counted and the incidents that were reported.
};

// The stretch is by default that of the last 24 hours of counts. `state` has every entry.
absl::StatusOr<RecordedDay> RecordedDayOf(const StoredState& state, const Scenario& scenario,
                                          std::optional<Seconds> from, std::optional<Seconds> to);

}  // namespace rollway
