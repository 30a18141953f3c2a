#include "core/tracking/detector_health.h"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <ranges>
#include <span>

namespace rollway {
namespace {

constexpr Seconds kQuarantine = 15 * kMinute;  // After an implausible reading.
constexpr Seconds kSilence = 15 * kMinute;     // Beyond its period.
constexpr VehiclesPerSecond kMaxInLane = PerHour(3000);
constexpr double kMaxOverCapacity = 1.6;
constexpr double kSpareInLane = 3;  // Vehicles, for short periods.
constexpr MetresPerSecond kMaxOverFreeFlow = 80 / 3.6;

// A detector is stuck when it has repeated itself this long, against odds of a million to one.
constexpr Seconds kShortestStuck = 15 * kMinute;
constexpr double kStuckOdds = 1e6;
constexpr double kOddsOfSameSpeed = 3;
constexpr size_t kFewestStuck = 4;  // Readings, where the odds are not reached.

constexpr Seconds kShortestDead = 5 * kMinute;
constexpr double kMissedByDead = 30;  // Vehicles.

// The share of the link's lanes that a detector covers.
double LaneShare(const Link& link, std::optional<int> lane) { return lane ? 1.0 / link.lanes : 1; }

bool Plausible(const Link& link, const DetectorReading& reading) {
  const VehiclesPerSecond most =
      std::max(link.lanes * kMaxInLane, kMaxOverCapacity * link.capacity);
  const double most_on_link = (most * reading.period()) + (kSpareInLane * link.lanes);
  if (reading.vehicles > LaneShare(link, reading.lane) * most_on_link) return false;
  return link.length <= 0 || link.free_flow_time <= 0 || reading.vehicles == 0.0 ||
         reading.speed <= (link.length / link.free_flow_time) + kMaxOverFreeFlow;
}

// The last readings, as far back as all of them satisfy `like`.
template <class Like>
std::span<const DetectorReading> LastRun(const Detector& detector, Like like) {
  const auto other = std::ranges::find_if_not(detector.readings | std::views::reverse, like);
  return {other.base(), detector.readings.end()};
}

// A Poisson count of n comes up again once in sqrt(2 pi n) times.
bool Stuck(const Detector& detector) {
  const DetectorReading& last = detector.readings.back();
  if (last.vehicles == 0.0) return false;
  const auto run = LastRun(detector, [&](const DetectorReading& reading) {
    return reading.vehicles == last.vehicles && reading.speed == last.speed &&
           reading.occupancy == last.occupancy;
  });
  const double odds = (last.vehicles ? std::sqrt(2 * std::numbers::pi * *last.vehicles) : 1) *
                      (last.speed ? kOddsOfSameSpeed : 1);
  const bool all_that_is_kept =
      last.end - run.front().start >= kHour - kMinute && run.size() >= kFewestStuck;
  return last.end - run.front().start >= kShortestStuck &&
         (all_that_is_kept || std::pow(odds, run.size() - 1) >= kStuckOdds);
}

void Flag(Detector& detector, std::optional<DetectorFault> fault, Seconds now) {
  if (fault != detector.fault) detector.fault_since = now;
  detector.fault = fault;
  if (fault == DetectorFault::kStuck || fault == DetectorFault::kDead) {
    detector.trusted_from = detector.readings.back().end;
  }
}

}  // namespace

void CheckReadings(const Network& network, Seconds now, Detector& detector) {
  const DetectorReading& last = detector.readings.back();
  std::optional<DetectorFault> fault;
  for (const DetectorReading& reading : detector.readings) {
    if (Plausible(network.links()[detector.link], reading)) continue;
    detector.trusted_from = std::max(detector.trusted_from, reading.end);
    if (reading.end > last.end - kQuarantine) fault = DetectorFault::kImplausible;
  }
  if (!fault && Stuck(detector)) fault = DetectorFault::kStuck;
  if (detector.fault == DetectorFault::kDead && last.vehicles == 0.0 &&
      Measure(detector, -kNever, kNever).vehicles == 0) {
    fault = DetectorFault::kDead;
  }
  if (now > last.end + (last.end - last.start) + kSilence) fault = DetectorFault::kSilent;
  Flag(detector, fault, now);
}

bool CheckAlive(const TwinComparison& comparison, Detector& detector) {
  const LinkId link = detector.link;
  const auto run =
      LastRun(detector, [](const DetectorReading& reading) { return reading.vehicles == 0.0; });
  if (detector.fault || run.empty() || run.back().end - run.front().start < kShortestDead) {
    return false;
  }
  if (comparison.Slow(link) || comparison.SlowBefore(link) || comparison.SlowAfter(link) ||
      comparison.HasIncident(link)) {
    return false;
  }
  const double passed = comparison.twin().Count(detector, run.front().start, run.back().end);
  if (LaneShare(comparison.network().links()[link], detector.lane) * passed >= kMissedByDead) {
    Flag(detector, DetectorFault::kDead, comparison.now());
  }
  return detector.fault.has_value();
}

}  // namespace rollway
