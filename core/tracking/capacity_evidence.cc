#include "core/tracking/capacity_evidence.h"

#include <algorithm>
#include <cmath>

namespace rollway {

CapacityEvidence::CapacityEvidence(const TwinComparison& comparison)
    : comparison_(comparison), held_up_(comparison.baselines().size()) {
  for (const TwinComparison::Count& count : comparison.counts()) {
    const double error = std::log(count.Ratio());
    for (const TwinLog::Pass& pass : comparison.twin().Passes(count.link)) {
      if (pass.metered_by.valid() && count.from < pass.time && pass.time <= count.to) {
        held_up_[pass.metered_by].counted.Add(1, error);
      }
    }
  }
  for (const QueueId group : held_up_.ids()) {
    const TimeSum& measured = comparison.measured(group);
    if (measured.vehicles <= 0 || !comparison.twin().QueueStands(group)) continue;
    const Seconds excess = comparison.simulated(group).mean() - measured.mean();
    const QueueId head = comparison.HeadInTheTwin(group);
    if (excess <= 0 || head == group || !head.valid()) continue;
    held_up_[head].timed += measured.vehicles;
    held_up_[head].extra += comparison.Flow(group) * excess;
  }
}

std::optional<CapacityEvidence::Found> CapacityEvidence::Of(QueueId group,
                                                            const GroupCalibration& expected,
                                                            const GroupCalibration& simulated,
                                                            double growth) const {
  if (comparison_.baselines()[group].discharge <= 0) return std::nullopt;
  if (const std::optional<Found> found = FromQueueInTheTwin(group, simulated)) return found;
  // What has been raised must not fade while the traffic needs it.
  if (simulated.capacity > expected.capacity && simulated.capacity < WithoutAQueue(group)) {
    return Found{simulated.capacity, comparison_.measured(group).vehicles};
  }
  return FromQueueOnTheRoad(group, expected, simulated, growth);
}

// With 1% more capacity, a vehicle leaves sooner by 1% of the time since its queue began.
std::optional<CapacityEvidence::Found> CapacityEvidence::FromQueueInTheTwin(
    QueueId group, const GroupCalibration& simulated) const {
  const TimeSum& twin = comparison_.simulated(group);
  if (twin.vehicles <= 0 || comparison_.BlockerInTheTwin(group).valid()) return std::nullopt;
  const TimeSum& measured = comparison_.measured(group);
  const HeldUp& held_up = held_up_[group];
  const bool stands = comparison_.twin().QueueStands(group);
  const auto times = [&](double factor, double vehicles) {
    return Found{simulated.capacity * factor, vehicles};
  };
  if (measured.vehicles + held_up.timed <= 0) {
    // Fewer may have been counted for want of demand, but more only with more capacity.
    if (held_up.counted.total <= 0 || !stands) return std::nullopt;
    return times(std::exp(held_up.counted.mean()),
                 std::min(held_up.counted.vehicles, twin.vehicles));
  }
  Seconds error = measured.vehicles > 0 ? measured.mean() - twin.mean() : 0;
  error -= held_up.extra / comparison_.Flow(group);
  const LinkId link = comparison_.network().queues()[group].link;
  const Baseline& baseline = comparison_.baselines()[group];
  if (!stands) {
    // The added time takes what it can of the error, and the rest needs a queue to come out of.
    error += simulated.added;
    const Seconds queued = twin.mean() - simulated.added - baseline.usual;
    if (error >= 0 || queued <= kNoQueue) return std::nullopt;
  } else if (error > 0 && comparison_.BlockerOnTheRoad(group).valid()) {
    return std::nullopt;
  } else if (error > 0 && comparison_.FullInTheTwin(group)) {
    // Its time cannot grow, so less capacity needs evidence of its own.
    if (const auto* count = comparison_.CountOn(link)) return times(count->Ratio(), twin.vehicles);
    if (!comparison_.SlowBefore(link)) return std::nullopt;
  }
  const Seconds lasted = comparison_.twin().QueueAge(group) + twin.mean();
  double change = -error / (lasted + std::abs(error));
  // Where the road queues too, a count measures the same capacity, and weighs as much.
  if (const auto* count = comparison_.CountOn(link); count != nullptr && stands &&
                                                     comparison_.Queued(link) &&
                                                     !comparison_.BlockerOnTheRoad(group).valid()) {
    change = (change + std::log(count->Ratio())) / 2;
  }
  const double capacity = simulated.capacity * std::exp(change);
  return Found{stands ? std::max(capacity, WithoutAQueue(group)) : capacity,
               measured.vehicles + held_up.timed};
}

// A single server with random arrivals keeps them for 1 / (capacity - flow).
double CapacityEvidence::FromWait(QueueId group, VehiclesPerSecond flow, Seconds wait) const {
  return (flow + (1 / wait)) / comparison_.baselines()[group].discharge;
}

// The least with which the twin's flow has as short a wait as on the road; 0 if that is a queue.
double CapacityEvidence::WithoutAQueue(QueueId group) const {
  const TimeSum& measured = comparison_.measured(group);
  const Baseline& baseline = comparison_.baselines()[group];
  if (measured.vehicles <= 0 || measured.mean() > baseline.longest + kNoQueue) return 0;
  return FromWait(group, comparison_.Flow(group),
                  std::max(kNoQueue, measured.mean() - baseline.running));
}

// Where no detector counts the flow, a wait that grows shows by how much it is short of the twin's.
std::optional<CapacityEvidence::Found> CapacityEvidence::FromQueueOnTheRoad(
    QueueId group, const GroupCalibration& expected, const GroupCalibration& simulated,
    double growth) const {
  const TimeSum& measured = comparison_.measured(group);
  const Baseline& baseline = comparison_.baselines()[group];
  if (measured.vehicles <= 0) return std::nullopt;
  const LinkId link = comparison_.network().queues()[group].link;
  const Seconds lacking =
      simulated.added + measured.mean() - comparison_.TimeInTheTwin(group, simulated);
  const Seconds wait =
      std::min(measured.mean() - baseline.longest, lacking) - expected.added - Allowance(baseline);
  if (wait <= 0 || comparison_.BlockerOnTheRoad(group).valid() ||
      comparison_.twin().QueueStands(group)) {
    return std::nullopt;
  }
  const TwinComparison::Count* count = comparison_.CountOn(link);
  const VehiclesPerSecond flow =
      comparison_.Flow(group) * (count != nullptr ? count->Ratio() : 1 / (1 + growth));
  return Found{std::min(simulated.capacity, FromWait(group, flow, wait)), measured.vehicles};
}

}  // namespace rollway
