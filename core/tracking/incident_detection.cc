#include "core/tracking/incident_detection.h"

#include <algorithm>
#include <cmath>
#include <optional>

#include "core/learning/quarter.h"
#include "core/tracking/unusual_queues.h"

namespace rollway {
namespace {

// The flow of the last five minutes is set against that of the half hour before.
constexpr Seconds kLasting = 5 * kMinute;
constexpr Seconds kSpanBefore = 30 * kMinute;
// The share of its flow that a link has left. A queue alone takes up to a tenth, and one blocked
// lane a half or so.
constexpr double kDropped = 0.7;
constexpr double kRecovered = (1 + kDropped) / 2;
constexpr double kDeviations = 4;  // Of a Poisson count.
// Longer than the twin runs over the past. A report within this time still confirms it.
constexpr Seconds kKeptAfterEnd = 25 * kMinute;
// Nobody knows its end, so it is taken to last as long again as it has, and at least this long.
constexpr Seconds kLeastRemaining = 15 * kMinute;
constexpr double kMinShareLeft = 0.02;  // A suspicion never closes a road.

std::optional<VehiclesPerSecond> FlowIn(const Detector& detector, Seconds from, Seconds to) {
  const Measured measured = Measure(detector, from, to);
  if (measured.counted < 0.8 * kLasting) return std::nullopt;
  return measured.vehicles / measured.counted;
}

// Whether an incident is reported on the link itself, or where its traffic goes next.
bool Explained(const Network& network, const SupplyOverlay& reported, LinkId link, Seconds now) {
  const auto holds = [&](LinkId at) {
    return std::ranges::any_of(reported.Periods(at), [&](const SupplyOverlay::Period& period) {
      return period.start <= now && period.end > now - kLasting;
    });
  };
  return holds(link) || std::ranges::any_of(network.TurnsFrom(link), [&](TurnId turn) {
           const LinkId next = network.turns()[turn].to;
           return holds(next) || reported.ClosedDuring({link, next}, now - kLasting, now);
         });
}

// What the link would pass from `from` on. If its usual day was learned, that is the flow before,
// moved as the usual day's moves, and no more than is usual at any time near.
std::optional<VehiclesPerSecond> ExpectedFlow(const UsualLinkTraffic& usual,
                                              const Detector& detector, Seconds from) {
  const auto before = FlowIn(detector, from - kSpanBefore, from);
  if (!before) return std::nullopt;
  const auto learned = [&](Seconds time) { return usual.Learned(detector.link, time).flow; };
  const Seconds counted = Measure(detector, from - kSpanBefore, from).counted;
  const double change = learned(from + (kLasting / 2)) / learned(from - (counted / 2));
  VehiclesPerSecond expected = std::isfinite(change) ? *before * change : *before;
  for (int step = 0; step * kQuarter <= 2 * kDailyShift; ++step) {
    expected = std::fmin(expected, learned(from - kDailyShift + (step * kQuarter)));
  }
  return expected;
}

// A queue that runs out lets fewer through too, but no slower than before.
bool SpeedHolds(const Detector& detector, Seconds from, Seconds to) {
  const TimeSum pace = Measure(detector, from, to).pace;
  const TimeSum before = Measure(detector, from - kSpanBefore, from).pace;
  return pace.vehicles > 0 && before.vehicles > 0 && pace.mean() * kDropped < before.mean();
}

// The least share of its usual count that a signal alone may leave a detector. A count can take in
// one red more than its share, and a green passes nobody into a street that is full. Far before the
// stop line it is of those who arrive, until the queue reaches that far.
double ShareLeftBySignal(const TwinComparison& comparison, const Detector& detector) {
  const LinkId link = detector.link;
  const bool before_queue = detector.setback() > comparison.network().links()[link].length / 2 &&
                            !comparison.SlowBefore(link);
  Seconds red = 0;
  for (const QueueId group : comparison.network().LaneGroups(link)) {
    const Baseline& baseline = comparison.baselines()[group];
    if (!baseline.signalled) continue;
    if (comparison.BlockerOnTheRoad(group).valid()) return 0;
    if (before_queue && !comparison.TimedBySpeed(group)) return 0;
    red = std::max(red, baseline.longest - baseline.running);
  }
  return std::max(0.0, 1 - (red / kLasting));
}

std::optional<SuspectedIncident> Suspect(const TwinComparison& comparison,
                                         const UsualLinkTraffic& usual, const UnusualQueues& queues,
                                         const Detector& detector) {
  const LinkId link = detector.link;
  const Seconds to = std::min(comparison.now(), detector.readings.back().end);
  const Seconds from = to - kLasting;
  const auto flow = FlowIn(detector, from, to);
  if (!flow || !queues.HeadOn(link, *flow == 0)) return std::nullopt;
  // Traffic runs freely at a detector that lies beyond the incident.
  if (SpeedHolds(detector, from, to) && !queues.ShownByProbes(link)) return std::nullopt;
  const auto usual_flow = ExpectedFlow(usual, detector, from);
  if (!usual_flow) return std::nullopt;
  // A drop that the twin has too comes from something that it knows of.
  const double expected = std::min(*usual_flow * kLasting * ShareLeftBySignal(comparison, detector),
                                   comparison.twin().Count(detector, from, to));
  const double passed = *flow * kLasting;
  if (passed >= kDropped * expected || expected - passed < kDeviations * std::sqrt(expected)) {
    return std::nullopt;
  }
  return SuspectedIncident{.link = link,
                           .since = from,
                           .flow = *flow,
                           .usual_flow = *usual_flow,
                           .raised = comparison.now()};
}

// Takes the latest flow, or ends it.
void Follow(const LinkSections& sections, const UnusualQueues& queues, Seconds now,
            SuspectedIncident& suspect) {
  std::optional<VehiclesPerSecond> flow;
  if (const auto found = sections.Of(suspect.link); !found.empty() && found.front().corrects()) {
    const Seconds to = std::min(now, found.front().readings.back().end);
    flow = FlowIn(found.front(), to - kLasting, to);
  }
  if (flow && *flow < kRecovered * suspect.usual_flow && queues.HeadOn(suspect.link, *flow == 0)) {
    suspect.flow = *flow;
  } else {
    suspect.until = std::max(suspect.since, now - (kLasting / 2));
  }
}

}  // namespace

void IncidentDetector::Review(const TwinComparison& comparison, const DetectorLog& log,
                              const LinkSections& sections, const UsualLinkTraffic& usual,
                              const SupplyOverlay& reported) {
  const Seconds now = comparison.now();
  std::erase_if(suspects_, [&](const SuspectedIncident& suspect) {
    const bool over = suspect.until < now - kKeptAfterEnd || suspect.since > now;
    if (over && !suspect.confirmed) ++record_.unconfirmed;
    return over;
  });
  const auto explained = [&](LinkId link) {
    return Explained(comparison.network(), reported, link, now);
  };
  const UnusualQueues queues(comparison, log, sections, usual);
  std::vector<LinkId> held;
  for (SuspectedIncident& suspect : suspects_) {
    if (suspect.until == kNever) held.push_back(suspect.link);
    if (!suspect.confirmed && explained(suspect.link)) {
      suspect.confirmed = true;
      suspect.until = std::min(suspect.until, now);
      ++record_.confirmed;
      record_.total_lead += now - suspect.raised;
    }
    if (suspect.until == kNever) Follow(sections, queues, now, suspect);
  }
  for (const LinkId link : sections.links()) {
    const Detector& detector = sections.Of(link).front();
    if (!detector.corrects() || std::ranges::count(held, link) > 0) continue;
    const std::optional<SuspectedIncident> suspect = Suspect(comparison, usual, queues, detector);
    if (!suspect || explained(link)) continue;
    suspects_.push_back(*suspect);
    ++record_.raised;
  }
}

std::vector<SuspectedIncident> IncidentDetector::Current() const {
  std::vector<SuspectedIncident> current = suspects_;
  std::erase_if(current, [](const auto& suspect) { return suspect.until != kNever; });
  std::ranges::sort(current, {}, &SuspectedIncident::link);
  return current;
}

std::vector<SupplyChange> IncidentDetector::AsIncidents(const Network& network,
                                                        const Baselines& baselines,
                                                        const Calibration& calibration,
                                                        Seconds now) const {
  std::vector<SupplyChange> incidents;
  for (const SuspectedIncident& suspect : suspects_) {
    VehiclesPerSecond discharge = 0;
    for (const QueueId group : network.LaneGroups(suspect.link)) {
      if (network.queues()[group].SharesCapacityWith().valid()) continue;
      discharge += baselines[group].discharge * calibration[group].capacity;
    }
    if (discharge <= 0) continue;
    incidents.push_back(
        {.links = {suspect.link},
         .start = suspect.since,
         .end = std::min(suspect.until, now + std::max(kLeastRemaining, now - suspect.since)),
         .remaining_capacity = std::clamp(suspect.flow / discharge, kMinShareLeft, 1.0),
         .source = {.kind = SupplySource::Kind::kDetection}});
  }
  return incidents;
}

}  // namespace rollway
