#pragma once

#include <set>
#include <vector>

#include "absl/status/status.h"
#include "absl/time/civil_time.h"
#include "core/formats/scenario.h"
#include "core/learning/learned_model.h"

namespace rollway {

// What refits have put in place of a scenario's own demand and model. An empty one changes nothing.
struct Fit {
  std::vector<DayDemand> days;  // In order of type. With none, the scenario's demand stands.
  UsualProfiles usual;          // With no links, the scenario's model stands.
  LearnedWeights weights;
  std::set<absl::CivilDay> dates;     // Whose readings went into it.
  std::set<absl::CivilDay> holidays;  // Among those.
};

// Where a fitted demand is the first that the scenario has, all drivers keep to its paths, as after
// `calibrate`, unless the scenario `states_classes`.
PerClass<double> SharesUnderFit(const Scenario& scenario, bool states_classes);

// The result shares the scenario's network.
Scenario WithFit(Scenario scenario, const Fit& fit, bool states_classes);

// Gives a network that has no zones those that `calibrate` would make up from the map alone, since
// a running daemon cannot add any.
absl::Status AddZonesIfNone(Scenario& scenario);

}  // namespace rollway
