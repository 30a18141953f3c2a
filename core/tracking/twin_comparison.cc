#include "core/tracking/twin_comparison.h"

#include <algorithm>
#include <cmath>
#include <ranges>

namespace rollway {
namespace {

// A jammed link is driven at less than this share of its free-flow speed.
constexpr double kJamSpeed = 0.4;
// A link holds back those before it when delayed vehicles take up this share of its storage, which
// is counted a few vehicles larger so that the shortest links are not always full.
constexpr double kFull = 0.4;
constexpr double kSpareStorage = 3;
// A shorter link holds too few vehicles to show the jam that goes through it.
constexpr Metres kShortLink = 50;
// A speed at one spot says less about a link than a probe does.
constexpr double kSpotWeight = 0.2;
// A count of zero where the twin has this many is ignored, even before its detector is flagged.
constexpr double kDoubtfulZero = 8;
constexpr Seconds kShortestCount = 2 * kMinute;

}  // namespace

TwinComparison::TwinComparison(const Network& network, const Baselines& baselines,
                               const DetectorLog& log, const LinkSections& sections,
                               const DepartureRates& departures, const TwinLog& twin,
                               const SupplyOverlay& incidents)
    : network_(network),
      departures_(departures),
      twin_(twin),
      baselines_(AtFlows(network, baselines, [this](QueueId group) { return Flow(group); })),
      incidents_(incidents),
      measured_(log.ProbeTimes(twin.span().recent)),
      slowdown_(measured_.size()),
      slow_(network.links().size()) {
  for (const QueueId group : measured_.ids()) {
    const Baseline& baseline = baselines_[group];
    const Seconds jammed = baseline.longest + (baseline.running * ((1 / kJamSpeed) - 1)) + 10;
    if (measured_[group].vehicles > 0 && measured_[group].mean() > jammed) {
      slow_[network.queues()[group].link] = 1;
    }
  }
  for (const Detector& detector : sections.all()) {
    if (!detector.corrects()) continue;
    AddSpeed(detector);
    if (counts_.empty() || counts_.back().link != detector.link) AddCount(detector);
  }
}

// A speed at one spot shows how fast the link is driven, and whether a queue has reached that far.
// It says nothing of a shorter queue, nor how long one is waited in, so there the twin is believed.
void TwinComparison::AddSpeed(const Detector& detector) {
  const Link& link = network_.links()[detector.link];
  const TimeSum pace = Measure(detector, twin_.span().recent, now()).pace;
  if (pace.vehicles <= 0 || link.length <= 0 || link.free_flow_time <= 0) return;
  const Seconds crossing = link.length * pace.mean();
  const Seconds running =
      link.free_flow_time + baselines_[network_.MainGroup(detector.link)].slowdown;
  const Seconds slowdown = crossing - running;
  const bool flowing = slowdown < kRunningShare * running;
  for (const QueueId group : network_.LaneGroups(detector.link)) {
    const Baseline& baseline = baselines_[group];
    if (measured_[group].vehicles > 0) continue;
    if (crossing * kJamSpeed > running) slow_[detector.link] = 1;
    const double weight = kSpotWeight * pace.vehicles;
    const Seconds time = baseline.usual + slowdown;
    const bool longer_in_twin = simulated(group).vehicles > 0 && simulated(group).mean() > time;
    if (flowing && !FullInTheTwin(group)) {
      slowdown_[group].Add(weight, std::max(0.0, slowdown));
    } else if (flowing || !(baseline.signalled || longer_in_twin)) {
      measured_[group].Add(weight, time);
    }
  }
}

std::optional<TwinComparison::Count> TwinComparison::CountAt(const Detector& section) const {
  const DetectorReading& latest = section.readings.back();
  const Seconds to = std::min(now(), latest.end);
  const Seconds from = std::max(
      {twin_.span().start, to - kCountSpan, section.readings[0].start, section.trusted_from});
  const Measured measured = Measure(section, from, to);
  if (measured.counted < std::max(kShortestCount, (to - from) / 2)) return std::nullopt;
  const double vehicles = measured.vehicles * (to - from) / measured.counted;
  return Count{section.link,
               from,
               to,
               vehicles * FlowOverMean(latest, from, to),
               twin_.Count(section, from, to),
               twin_.Surplus(section, from, to)};
}

// The flow in a part of a long period, over that period's mean. It is taken to have followed the
// forecast's departures, as much later as the twin's vehicles take to reach the link. An even flow
// would hold the demand down all through the rise to a peak.
double TwinComparison::FlowOverMean(const DetectorReading& reading, Seconds from,
                                    Seconds to) const {
  if (reading.period() <= kLongestFinePeriod) return 1;
  TimeSum trip;
  for (const TwinLog::Pass& pass : twin_.Passes(reading.link)) trip.Add(1, pass.time - pass.depart);
  if (trip.vehicles == 0) return 1;
  const Seconds lag = trip.mean();
  const VehiclesPerSecond mean = departures_.Mean(reading.start - lag, reading.end - lag);
  return mean > 0 ? departures_.Mean(from - lag, to - lag) / mean : 1;
}

void TwinComparison::AddCount(const Detector& detector) {
  const std::optional<Count> count = CountAt(detector);
  if (!count) return;
  Seconds zero_from = count->to;
  for (const DetectorReading& reading : detector.readings | std::views::reverse) {
    if (reading.vehicles != 0.0) break;
    zero_from = reading.start;
  }
  if (count->to - zero_from >= kShortestCount &&
      twin_.Count(detector, zero_from, count->to) >= kDoubtfulZero) {
    return;
  }
  counts_.push_back(*count);
}

bool TwinComparison::CountedFewer(LinkId link) const {
  const auto count = std::ranges::lower_bound(counts_, link, {}, &Count::link);
  return count != counts_.end() && count->link == link &&
         count->measured < count->simulated - std::sqrt(count->simulated);
}

VehiclesPerSecond TwinComparison::Flow(QueueId group) const {
  const TwinLog::Span& span = twin_.span();
  return simulated(group).vehicles / std::max(1.0, span.now - std::max(span.start, span.recent));
}

bool TwinComparison::SlowBefore(LinkId link) const {
  return std::ranges::any_of(network_.LinksIn(network_.links()[link].tail), [&](LinkId before) {
    return Slow(before) && network_.FindTurn(before, link).valid();
  });
}

bool TwinComparison::SlowAfter(LinkId link) const {
  const auto any_next = [&](LinkId from, const auto& holds) {
    return std::ranges::any_of(network_.TurnsFrom(from), [&](TurnId id) {
      return !network_.turns()[id].last_resort && holds(network_.turns()[id].to);
    });
  };
  const auto slow = [&](LinkId next) { return Slow(next); };
  return any_next(link, [&](LinkId next) {
    return Slow(next) || (network_.links()[next].length < kShortLink && any_next(next, slow));
  });
}

double TwinComparison::Fullness(QueueId group, const TimeSum& time) const {
  if (time.vehicles <= 0) return 0;
  const double delayed = Flow(group) * (time.mean() - baselines_[group].running);
  return delayed / (network_.queues()[network_.HostOf(group)].storage + kSpareStorage);
}

bool TwinComparison::FullInTheTwin(QueueId group) const {
  return Fullness(group, simulated(group)) > kFull;
}

QueueId TwinComparison::Blocker(QueueId group, const IdVector<QueueId, TimeSum>& times) const {
  QueueId blocker;
  double fullest = kFull;
  for (const TurnId id : network_.TurnsFrom(network_.queues()[group].link)) {
    const Turn& turn = network_.turns()[id];
    if (turn.queue != group || turn.last_resort) continue;
    if (HasIncident(turn.to)) return network_.MainGroup(turn.to);
    for (const QueueId next : network_.LaneGroups(turn.to)) {
      const double share = Fullness(next, times[next]);
      if (share <= fullest) continue;
      blocker = next;
      fullest = share;
    }
  }
  return blocker;
}

bool TwinComparison::HasIncident(LinkId link) const {
  for (const TurnId turn : network().TurnsFrom(link)) {
    for (const auto& closure : incidents_.TurnClosuresInto(network().turns()[turn].to)) {
      if (closure.turn.from == link && closure.start < now() && closure.end > twin_.span().recent) {
        return true;
      }
    }
  }
  return std::ranges::any_of(incidents_.Periods(link), [&](const SupplyOverlay::Period& period) {
    return period.start < now() && period.end > twin_.span().recent;
  });
}

}  // namespace rollway
