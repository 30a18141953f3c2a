#pragma once

#include <optional>
#include <vector>

#include "core/network/network.h"
#include "core/network/supply_change.h"
#include "core/tracking/departure_rates.h"
#include "core/tracking/detector_log.h"
#include "core/tracking/empty_road_times.h"
#include "core/tracking/link_sections.h"
#include "core/tracking/twin_log.h"

namespace rollway {

// The last few minutes, as they were measured and as the twin simulated them.
class TwinComparison {
 public:
  // A cross-section's count, and the twin's for the same time.
  struct Count {
    LinkId link;
    Seconds from = 0;
    Seconds to = 0;
    double measured = 0;
    double simulated = 0;
    double surplus = 0;  // How many more that is than left the link in the twin.

    // Measured over simulated, with a vehicle added to each so that neither is 0.
    double Ratio() const { return (measured + 1) / (simulated + 1); }
  };
  // What is left of the twin's 15 minutes when a count takes five to come.
  static constexpr Seconds kCountSpan = 10 * kMinute;

  // The arguments must outlive it. It leaves out the detectors that are flagged or withheld.
  TwinComparison(const Network& network, const Baselines& baselines, const DetectorLog& log,
                 const LinkSections& sections, const DepartureRates& departures,
                 const TwinLog& twin, const SupplyOverlay& incidents);

  const Network& network() const { return network_; }
  // At the twin's flows.
  const Baselines& baselines() const { return baselines_; }
  const TwinLog& twin() const { return twin_; }
  Seconds now() const { return twin_.span().now; }

  // At most one for each link.
  const std::vector<Count>& counts() const { return counts_; }
  // Nothing if it has counted too little of the twin's run.
  std::optional<Count> CountAt(const Detector& section) const;
  // Null if the link has none of `counts`.
  const Count* CountOn(LinkId link) const;
  // From probes, or else from a detector's speed.
  const TimeSum& measured(QueueId group) const { return measured_[group]; }
  const TimeSum& simulated(QueueId group) const { return twin_.times()[group]; }
  bool TimedBySpeed(QueueId group) const { return by_speed_[group] != 0; }
  // The mean of `simulated`, or else what a lone vehicle would have taken with that correction.
  Seconds TimeInTheTwin(QueueId group, const GroupCalibration& correction) const;
  // Where a detector's speed says nothing of the queue: what it adds to the running time.
  const TimeSum& slowdown(QueueId group) const { return slowdown_[group]; }
  // The mean number of counted links that a vehicle passes; at least 1.
  double CountsOfAVehicle() const;
  // What left the group in the twin.
  VehiclesPerSecond Flow(QueueId group) const;

  // Whether the link was measured to have a queue, or is slow.
  bool Queued(LinkId link) const;
  // Whether the link was measured to be jammed.
  bool Slow(LinkId link) const { return slow_[link] != 0; }
  // The same for any link that leads into it, or that it leads into.
  bool SlowBefore(LinkId link) const;
  bool SlowAfter(LinkId link) const;
  // The fullest of the groups that one feeds, if it is so full that it holds that one back, or has
  // an incident. Otherwise not valid(). On the road, the queue for an incident also holds up the
  // lanes beside it.
  QueueId BlockerOnTheRoad(QueueId group) const;
  QueueId BlockerInTheTwin(QueueId group) const { return Blocker(group, twin_.times()); }
  // The last of a row of such groups in the twin; not valid() if they go round in a ring.
  QueueId HeadInTheTwin(QueueId group) const;
  // The first link with an incident in such a row on the road, if any.
  LinkId IncidentAhead(QueueId group) const;
  bool FullInTheTwin(QueueId group) const;
  // Whether an incident has held on the link during the twin's recent minutes.
  bool HasIncident(LinkId link) const;

 private:
  void AddSpeed(const Detector& detector);
  void AddCount(const Detector& detector);
  double FlowOverMean(const DetectorReading& reading, Seconds from, Seconds to) const;
  double Fullness(QueueId group, const TimeSum& time) const;
  QueueId Blocker(QueueId group, const IdVector<QueueId, TimeSum>& times) const;

  const Network& network_;
  const DepartureRates& departures_;
  const TwinLog& twin_;
  const Baselines baselines_;
  const SupplyOverlay& incidents_;
  IdVector<QueueId, TimeSum> measured_;
  IdVector<QueueId, TimeSum> slowdown_;
  IdVector<QueueId, uint8_t> by_speed_;
  IdVector<LinkId, uint8_t> slow_;
  std::vector<Count> counts_;  // In order of link.
};

}  // namespace rollway
