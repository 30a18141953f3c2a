#include "core/tracking/incident_detection.h"

#include <algorithm>
#include <cmath>
#include <optional>

namespace rollway {
namespace {

// The flow of the last five minutes is set against that of the quarter of an hour before.
constexpr Seconds kLasting = 5 * kMinute;
constexpr Seconds kUsualSpan = 15 * kMinute;
constexpr double kDropped = 0.6;
constexpr double kRecovered = 0.8;
constexpr double kDeviations = 4;  // Of a Poisson count.
constexpr Seconds kKeptAfterEnd = 25 * kMinute;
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

// Where nobody passes there is no speed, and the queue shows on the links before.
bool HeadOfQueue(const TwinComparison& comparison, LinkId link, VehiclesPerSecond flow) {
  return (comparison.Slow(link) || (flow == 0 && comparison.SlowBefore(link))) &&
         !comparison.SlowAfter(link);
}

std::optional<SuspectedIncident> Suspect(const TwinComparison& comparison,
                                         const Detector& detector) {
  const Seconds to = std::min(comparison.now(), detector.readings.back().end);
  const Seconds from = to - kLasting;
  const auto flow = FlowIn(detector, from, to);
  const auto usual = FlowIn(detector, from - kUsualSpan, from);
  if (!flow || !usual || !HeadOfQueue(comparison, detector.link, *flow)) return std::nullopt;
  // A queue that runs out lets fewer through too, but no slower than before.
  const TimeSum pace = Measure(detector, from, to).pace;
  const TimeSum usual_pace = Measure(detector, from - kUsualSpan, from).pace;
  if (pace.vehicles > 0 && usual_pace.vehicles > 0 && pace.mean() * kDropped < usual_pace.mean()) {
    return std::nullopt;
  }
  // A drop that the twin has too comes from something that it knows of.
  const double expected = std::min(*usual * kLasting, comparison.twin().Count(detector, from, to));
  const double passed = *flow * kLasting;
  if (passed >= kDropped * expected || expected - passed < kDeviations * std::sqrt(expected)) {
    return std::nullopt;
  }
  return SuspectedIncident{detector.link, from, kNever, *flow, *usual};
}

}  // namespace

void IncidentDetector::Review(const TwinComparison& comparison, const LinkSections& sections,
                              const SupplyOverlay& reported) {
  const Seconds now = comparison.now();
  std::erase_if(suspects_,
                [&](const auto& s) { return s.until < now - kKeptAfterEnd || s.since > now; });
  const auto explained = [&](LinkId link) {
    return Explained(comparison.network(), reported, link, now);
  };
  std::vector<LinkId> held;
  for (SuspectedIncident& suspect : suspects_) {
    if (suspect.until != kNever) continue;
    const LinkId link = suspect.link;
    held.push_back(link);
    std::optional<VehiclesPerSecond> flow;
    if (const auto found = sections.Of(link); !found.empty() && found.front().corrects()) {
      const Seconds to = std::min(now, found.front().readings.back().end);
      flow = FlowIn(found.front(), to - kLasting, to);
    }
    if (explained(link)) {
      suspect.until = now;
    } else if (flow && *flow < kRecovered * suspect.usual_flow &&
               HeadOfQueue(comparison, link, *flow)) {
      suspect.flow = *flow;
    } else {
      suspect.until = std::max(suspect.since, now - (kLasting / 2));
    }
  }
  for (const LinkId link : sections.links()) {
    const Detector& detector = sections.Of(link).front();
    if (!detector.corrects() || std::ranges::count(held, link) > 0) continue;
    const std::optional<SuspectedIncident> suspect = Suspect(comparison, detector);
    if (suspect && !explained(link)) suspects_.push_back(*suspect);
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
                                                        const Calibration& calibration) const {
  std::vector<SupplyChange> incidents;
  for (const SuspectedIncident& suspect : suspects_) {
    VehiclesPerSecond discharge = 0;
    for (const QueueId group : network.LaneGroups(suspect.link)) {
      if (network.queues()[group].host.valid()) continue;
      discharge += baselines[group].discharge * calibration[group].capacity;
    }
    if (discharge <= 0) continue;
    incidents.push_back(
        {.links = {suspect.link},
         .start = suspect.since,
         .end = suspect.until,
         .remaining_capacity = std::clamp(suspect.flow / discharge, kMinShareLeft, 1.0),
         .source = {.kind = SupplySource::Kind::kDetection}});
  }
  return incidents;
}

}  // namespace rollway
