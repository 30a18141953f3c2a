#include "core/tracking/detector_health.h"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <ranges>
#include <span>
#include <utility>

#include "core/feed_checks/live_checks.h"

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
constexpr size_t kMaxRepeatsNeeded = 17;  // For those odds, with a count of 1.
// Long periods would take much of a day to reach those odds, so after this long lower ones will do.
constexpr Seconds kLongStuck = 4 * kHour;
constexpr double kLongStuckOdds = 1e3;

constexpr Seconds kShortestDead = 5 * kMinute;
constexpr double kMissedByDead = 30;   // Vehicles.
constexpr double kDoubtfulInLane = 8;  // A Poisson count with this mean is 0 once in 3,000 times.
constexpr Seconds kLaneBase = 15 * kMinute;
constexpr VehiclesPerSecond kBusyLaneFlow = PerHour(600);  // As for files.

// The share of the link's lanes that a detector covers.
double LaneShare(const Link& link, std::optional<int> lane) { return lane ? 1.0 / link.lanes : 1; }

bool Plausible(const Link& link, const DetectorReading& reading) {
  if (reading.speed == 0.0 && TooManyForStandstill(reading.vehicles.value_or(0), reading.period(),
                                                   reading.lane ? 1 : link.lanes)) {
    return false;
  }
  const double most_on_link = (MostFlow(link) * reading.period()) + (kSpareInLane * link.lanes);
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

bool SameValues(const DetectorReading& a, const DetectorReading& b) {
  return a.vehicles == b.vehicles && a.speed == b.speed && a.occupancy == b.occupancy;
}

// A Poisson count of n comes up again once in sqrt(2 pi n) times.
bool Stuck(const Detector& detector) {
  const DetectorReading& last = detector.readings.back();
  const auto spoiled = [&](const DetectorReading& reading) {
    return (last.vehicles ? detector.counts : detector.speeds).Ignores(reading.end);
  };
  if (last.vehicles == 0.0 || spoiled(last)) return false;
  const auto run = LastRun(detector, [&](const DetectorReading& reading) {
    return !spoiled(reading) && SameValues(reading, last);
  });
  const double odds =
      (last.vehicles ? std::sqrt(2 * std::numbers::pi * std::max(1.0, *last.vehicles)) : 1) *
      (last.speed ? kOddsOfSameSpeed : 1);
  const Seconds lasted = last.end - run.front().start;
  return lasted >= kShortestStuck &&
         std::pow(odds, run.size() - 1) >= (lasted >= kLongStuck ? kLongStuckOdds : kStuckOdds);
}

void Flag(Detector& detector, std::optional<DetectorFault> fault, Seconds now) {
  if (fault != detector.fault) detector.fault_since = now;
  detector.fault = fault;
  if (fault == DetectorFault::kStuck || fault == DetectorFault::kDead) {
    detector.trusted_from = detector.readings.back().end;
  }
}

std::span<const DetectorReading> LastZerosOf(const Detector& detector) {
  return LastRun(detector, [](const DetectorReading& reading) { return reading.vehicles == 0.0; });
}

// What the lanes but `lane` counted.
double CountedBeside(std::span<Detector* const> lanes, const Detector& lane, Seconds from,
                     Seconds to) {
  double vehicles = 0;
  for (const Detector* other : lanes) {
    if (other != &lane) vehicles += Measure(*other, from, to).vehicles;
  }
  return vehicles;
}

// The vehicles that a lane has missed from `from` on, by the others' counts. None if they have
// taken its traffic, as beside a lane that is closed.
double MissedByLane(const Link& link, std::span<Detector* const> lanes, const Detector& lane,
                    Seconds from) {
  const Seconds to = lane.readings.back().end;
  const double beside = CountedBeside(lanes, lane, from, to);
  const Measured before = Measure(lane, from - kLaneBase, from);
  if (before.counted == 0) {
    // A lane beyond the link's own may be a shoulder, and light traffic may leave a lane empty.
    const double each = beside / static_cast<double>(lanes.size() - 1);
    return std::cmp_greater(lanes.size(), link.lanes) || each < kBusyLaneFlow * (to - from)
               ? 0
               : each / 2;
  }
  const double beside_before = CountedBeside(lanes, lane, from - before.counted, from);
  const double longer = (to - from) / before.counted;
  if (beside_before == 0 || beside > longer * (beside_before + (before.vehicles / 2))) return 0;
  return before.vehicles * beside / beside_before;
}

}  // namespace

VehiclesPerSecond MostFlow(const Link& link) {
  return std::max(link.lanes * kMaxInLane, kMaxOverCapacity * link.capacity);
}

std::optional<SeriesState::Span> CheckLanes(const Link& link, std::span<Detector* const> lanes,
                                            bool has_incident, Seconds now) {
  std::optional<SeriesState::Span> doubtful;
  if (lanes.size() < 2 || has_incident) return doubtful;
  for (Detector* lane : lanes) {
    const auto zeros = LastZerosOf(*lane);
    if (zeros.empty() || lane->fault || lane->counts.error) continue;
    const SeriesState::Span span{zeros.front().start, zeros.back().end};
    const double missed = MissedByLane(link, lanes, *lane, span.from);
    if (missed >= kDoubtfulInLane) doubtful = span;
    if (missed >= kMissedByDead && span.to - span.from >= kShortestDead) {
      Flag(*lane, DetectorFault::kDead, now);
    }
  }
  return doubtful;
}

Seconds RepeatsSince(const Detector& detector) {
  const DetectorReading& last = detector.readings.back();
  if (last.vehicles == 0.0) return last.start;
  const auto run =
      LastRun(detector, [&](const DetectorReading& reading) { return SameValues(reading, last); });
  return run.empty() ? last.start : run.last(std::min(run.size(), kMaxRepeatsNeeded)).front().start;
}

void CheckReadings(const Network& network, Seconds now, Detector& detector) {
  const DetectorReading& last = detector.readings.back();
  const Link& link = network.links()[detector.link];
  std::optional<DetectorFault> fault;
  for (const DetectorReading& reading : detector.readings) {
    if (Plausible(link, reading) || Plausible(link, detector.Usable(reading))) continue;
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
  const auto run = LastZerosOf(detector);
  if (detector.fault || detector.counts.error || run.empty() ||
      run.back().end - run.front().start < kShortestDead) {
    return false;
  }
  if (comparison.Slow(link) || comparison.SlowBefore(link) || comparison.SlowAfter(link) ||
      comparison.HasIncident(link)) {
    return false;
  }
  // On a quiet day, the twin may have many times the vehicles that the detector has been counting.
  const Measured before = Measure(detector, -kNever, run.front().start);
  if (before.vehicles > 0 &&
      before.vehicles * (run.back().end - run.front().start) < kDoubtfulInLane * before.counted) {
    return false;
  }
  const Seconds from = std::clamp(detector.counts.since, run.front().start, run.back().end);
  const double passed = comparison.twin().Count(detector, from, run.back().end);
  if (LaneShare(comparison.network().links()[link], detector.lane) * passed >= kMissedByDead) {
    Flag(detector, DetectorFault::kDead, comparison.now());
  }
  return detector.fault.has_value();
}

}  // namespace rollway
