#pragma once

#include <vector>

#include "core/formats/scenario.h"
#include "core/refit/trial.h"

// What an operator is told of the difference between two fits.
namespace rollway {

struct TripsChange {
  DayType type = DayType::kWorkday;
  double before = 0;  // Trips in a day.
  double after = 0;
};

// For each type of day that `after` tells apart.
std::vector<TripsChange> CompareTrips(const Scenario& before, const Scenario& after);

// A link on a mean day, over the quarters in which it was measured.
struct LinkChange {
  struct Traffic {
    double vehicles = 0;
    Seconds travel_time = 0;  // The mean of the quarters; 0 if none was timed.
  };

  LinkId link;
  Traffic before;
  Traffic after;
  Traffic measured;
};

// The ten links whose flow or time differs by the largest share, the largest first.
std::vector<LinkChange> CompareLinks(const ExpectedDays& before, const ExpectedDays& after,
                                     const TrafficHistory& days);

}  // namespace rollway
