#pragma once

#include <span>
#include <vector>

#include "absl/status/status.h"
#include "core/base/units.h"
#include "core/demand/vehicle.h"
#include "core/formats/scenario.h"
#include "core/network/supply_change.h"
#include "server/replay/control_centre.h"

namespace rollway {

// Simulated feeds of counts and incidents, which report things only once they have happened.
class SimulatedFeeds {
 public:
  // `vehicles` are the day's, in order of departure. The arguments must outlive it.
  SimulatedFeeds(const Scenario& scenario, std::span<const Vehicle> vehicles);

  // The counts of every interval that is over by `now` and has not been sent.
  absl::Status SendCounts(Seconds now, ControlCentre& centre);
  bool HasIncidentNews(Seconds now) const { return next_incident_news() <= now; }
  absl::Status SendIncidents(Seconds now, ControlCentre& centre);

  Seconds next_count() const { return static_cast<double>(counted_ + 1) * interval_; }
  Seconds next_incident_news() const { return news_.empty() ? kNever : news_.back().time; }

 private:
  struct News {
    Seconds time = 0;
    SupplyChange incident;
  };

  Seconds interval_;
  std::span<const Vehicle> uncounted_;
  int64_t counted_ = 0;     // Intervals since time zero.
  DemandRow any_pair_;      // To say that nobody departed, a report must name one.
  std::vector<News> news_;  // Latest first.
};

}  // namespace rollway
