#pragma once

#include <string>
#include <vector>

#include "absl/time/civil_time.h"
#include "core/base/ids.h"
#include "core/calibration/day_sorting.h"
#include "core/formats/scenario.h"
#include "core/readings/traffic_history.h"

namespace rollway {

// A time in which a link's readings were not those of an ordinary day.
struct PastIncident {
  LinkId link;
  absl::CivilMinute from;
  absl::CivilMinute to;
  std::string sign;  // What gave it away.
};

// Finds jams and closures that a link's other days of the same type do not have, and the scenario's
// own incidents. Makes their readings unknown in `history`.
std::vector<PastIncident> RemoveIncidents(const Scenario& scenario, const SortedDays& days,
                                          TrafficHistory& history);

}  // namespace rollway
