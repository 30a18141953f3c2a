#pragma once

#include <vector>

#include "core/feed_checks/live_series.h"
#include "core/feed_checks/misplaced_counts.h"

// The checks of a live feed. Each begins and ends errors of its own causes in the series' states,
// and leaves alone the series that have another.
namespace rollway {

// Speeds of 0, counts of 0, and values that no longer change.
void CheckForStops(LiveFeed& feed);
// Values that are all off by one well-known factor.
void CheckUnits(LiveFeed& feed);
// Counts that are those of another hour. `levels` is its memory of the last hours.
void CheckClock(LiveFeed& feed, std::vector<TrafficLevel>& levels);
void CheckDirections(LiveFeed& feed);
// Counts over all lanes that have lost one.
void CheckForDeadLanes(LiveFeed& feed);

// Whether more vehicles were counted than can pass at a speed that is rounded to 0.
bool TooManyForStandstill(double vehicles, Seconds period, double lanes);

}  // namespace rollway
