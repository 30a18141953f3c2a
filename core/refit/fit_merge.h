#pragma once

#include <set>
#include <vector>

#include "core/formats/scenario.h"
#include "core/learning/usual_profiles.h"

// How a new fit keeps what the one in force knows and the readings do not tell. A type of day
// that they lack keeps its shape, and grows as the most similar one of its kind has.
namespace rollway {

// Working days stand in for each other, and so do days off.
struct DayKinds {
  void Add(DayType type);
  bool Has(DayType type) const;
  // These, and those that `known` lacks.
  DayKinds OrNotIn(DayKinds known) const { return {working || !known.working, off || !known.off}; }

  bool working = false;
  bool off = false;
};

// The one of `types` that a day of `type` takes.
DayType MostSimilar(const std::set<DayType>& types, DayType type);

// Those of which the scenario has a demand that is not made up, or a usual day.
DayKinds KindsWithDemand(const Scenario& scenario);
DayKinds KindsWithUsualDay(const Scenario& scenario);

// The demand that the scenario has on a day of `type`.
DayDemand DemandOn(const Scenario& scenario, DayType type);
double TripsOf(const DayDemand& day);

// `fitted`, which is not empty, and the scenario's demand for the other types.
std::vector<DayDemand> MergeDemand(const Scenario& in_force, std::vector<DayDemand> fitted);

// Days of the `renewed` kinds are as `fitted`, and the others as in force. A type, link or quarter
// that one of the two lacks comes from the other. With `twin_knows_all_days`, a kind that both lack
// gets a blank day, which leaves it to the twin and not to the usual day of the other kind.
UsualProfiles MergeUsualDays(const Scenario& in_force, const UsualProfiles& fitted,
                             DayKinds renewed, bool twin_knows_all_days);

}  // namespace rollway
