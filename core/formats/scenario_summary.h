#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <vector>

#include "core/base/units.h"
#include "core/formats/input.h"
#include "core/formats/scenario.h"

namespace rollway {

// What `rollway check` finds out about a scenario. Trips are whole vehicles, as `assign` has them.
struct ScenarioSummary {
  uint64_t nodes = 0;
  uint64_t links = 0;
  uint64_t closed_links = 0;  // Those of `links` that cars can never use.
  uint64_t zones = 0;
  uint64_t trips = 0;  // The next two included.
  uint64_t unroutable_trips = 0;
  uint64_t intrazonal_trips = 0;
  std::map<DayType, uint64_t> trips_by_day;  // Of each [[day]].
  Metres length = 0;                         // Of all links.
  uint64_t signals = 0;  // Junctions with a timed signal; those under one controller are one.
  uint64_t incidents = 0;
  uint64_t bottlenecks = 0;
  uint64_t slowing_links = 0;  // Those whose speed falls with their flow.
  uint64_t detectors = 0;      // The unplaced ones included.
  std::vector<DetectorSite> unplaced_detectors;
  std::vector<std::string> assumptions;
  Warnings warnings;

  std::string AsJson() const;
  std::string AsText() const;
};

ScenarioSummary SummarizeScenario(const Scenario& scenario);

// The last step of ReadScenario: warns of trips without a path, and of zones that are cut off.
void WarnOfUnreachableZones(Scenario& scenario);

}  // namespace rollway
