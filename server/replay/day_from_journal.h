#pragma once

#include <optional>
#include <vector>

#include "absl/status/statusor.h"
#include "core/formats/scenario.h"
#include "core/horizon/forecaster.h"
#include "core/network/incident_history_entry.h"
#include "core/tracking/measurement.h"
#include "forecast_adapters/counted_demand.h"
#include "server/journal/journal.h"

namespace rollway {

// The archived measurements whose periods end at one moment.
struct RecordedReadings {
  Seconds end = 0;
  DetectorReport timely;
  DetectorReport late;  // The daemon's twin never heard these.
};

// What a signal system said at one moment.
struct RecordedSignals {
  Seconds at = 0;
  std::vector<SupplyChange> reports;
};

// A stretch of time that a daemon has recorded. Both scenarios start when it does.
struct RecordedDay {
  Scenario usual;     // What a control centre expects of it.
  Scenario recorded;  // With the demand that was counted and the incidents that were reported.
  Seconds length = 0;
  std::vector<CountReport> counts;              // Of every vehicle, and of this stretch.
  std::vector<RecordedReadings> readings;       // In order.
  std::vector<IncidentChange> changes;          // Up to its end, in order.
  std::vector<RecordedSignals> signal_reports;  // The same.
  SignalOverlay signals;                        // What they come to.
};

// The scenario from the start of `period`, with the usual demand of that time.
Scenario UsualStretch(const Scenario& scenario, Period period);
// Counts the times of `items` from `by` on.
template <class Items>
void MoveBack(Items&& items, Seconds by) {
  for (auto& item : items) {
    item.start -= by;
    item.end -= by;
  }
}

// Exactly that of `period`. `state` has every entry.
absl::StatusOr<RecordedDay> RecordedStretch(const StoredState& state, const Scenario& scenario,
                                            Period period);

// The stretch is by default that of the last 24 hours of counts and readings. `state` has every
// entry.
absl::StatusOr<RecordedDay> RecordedDayOf(const StoredState& state, const Scenario& scenario,
                                          std::optional<Seconds> from, std::optional<Seconds> to);

}  // namespace rollway
