#include "core/tracking/twin_comparison.h"

#include <algorithm>
#include <cmath>
#include <ranges>

#include "core/tracking/error_model.h"

namespace rollway {
namespace {

// A jammed link is driven at less than this share of its free-flow speed, which is about where
// level of service E begins on a street in the Highway Capacity Manual 2000.
constexpr double kJamSpeed = 0.4;
// A shorter link holds some seven cars a lane, too few to show the jam that goes through it.
constexpr Metres kShortLink = 50;
// A signal's cycle, at its usual longest. A shorter count may have seen only red.
constexpr Seconds kShortestCount = 2 * kMinute;
// Bounds the search for the head of a queue, which a ring of full links does not have.
constexpr int kLongestSpillback = 20;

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
      by_speed_(measured_.size()),
      slow_(network.links().size()) {
  for (const QueueId group : measured_.ids()) {
    const Baseline& baseline = baselines_[group];
    const Seconds jammed = baseline.longest + (baseline.running * ((1 / kJamSpeed) - 1)) + kNoQueue;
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
  const bool flowing =
      crossing * incidents_.At(detector.link, now()).pace < (1 + kRunningShare) * running;
  for (const QueueId group : network_.LaneGroups(detector.link)) {
    const Baseline& baseline = baselines_[group];
    if (measured_[group].vehicles > 0) continue;
    by_speed_[group] = 1;
    if (crossing * kJamSpeed > running) slow_[detector.link] = 1;
    const Seconds time = baseline.usual + slowdown;
    const bool longer_in_twin = simulated(group).vehicles > 0 && simulated(group).mean() > time;
    if (flowing && !FullInTheTwin(group)) {
      slowdown_[group].Add(pace.vehicles, slowdown);
    } else if (flowing || !(baseline.signalled || longer_in_twin)) {
      measured_[group].Add(pace.vehicles, time);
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
  // Zeros that chance does not explain are ignored, even before their detector is flagged.
  if (count->to - zero_from >= kShortestCount &&
      twin_.Count(detector, zero_from, count->to) >= kSignificant * kSignificant) {
    return;
  }
  counts_.push_back(*count);
}

const TwinComparison::Count* TwinComparison::CountOn(LinkId link) const {
  const auto count = std::ranges::lower_bound(counts_, link, {}, &Count::link);
  return count != counts_.end() && count->link == link ? &*count : nullptr;
}

double TwinComparison::CountsOfAVehicle() const {
  VehiclesPerSecond counted = 0;
  for (const Count& count : counts_) counted += count.simulated / (count.to - count.from);
  const VehiclesPerSecond departing = departures_.Mean(twin_.span().start, now());
  return departing > 0 ? std::max(1.0, counted / departing) : 1;
}

Seconds TwinComparison::TimeInTheTwin(QueueId group, const GroupCalibration& correction) const {
  const TimeSum& times = simulated(group);
  return times.vehicles > 0 ? times.mean() : baselines_[group].usual + correction.added;
}

VehiclesPerSecond TwinComparison::Flow(QueueId group) const {
  const TwinLog::Span& span = twin_.span();
  return simulated(group).vehicles / std::max(1.0, span.now - std::max(span.start, span.recent));
}

bool TwinComparison::Queued(LinkId link) const {
  return Slow(link) || std::ranges::any_of(network_.LaneGroups(link), [&](QueueId group) {
           const Baseline& baseline = baselines_[group];
           return measured_[group].vehicles > 0 &&
                  measured_[group].mean() > baseline.longest + Allowance(baseline);
         });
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

// How far back its queue reaches at the end of red, as a share of its length. With a triangular
// diagram, the room that delayed vehicles have falls evenly from the storage to none at capacity.
double TwinComparison::Fullness(QueueId group, const TimeSum& time) const {
  const Baseline& baseline = baselines_[group];
  if (time.vehicles <= 0 || time.mean() <= baseline.usual + kNoQueue) return 0;
  const Seconds delay = time.mean() - baseline.usual + baseline.longest - baseline.running;
  const Queue& queue = network_.queues()[network_.HostOf(group)];
  return Flow(group) * ((delay / std::max<double>(1, queue.storage)) + (1 / queue.capacity));
}

bool TwinComparison::FullInTheTwin(QueueId group) const {
  return Fullness(group, simulated(group)) > 1;
}

QueueId TwinComparison::HeadInTheTwin(QueueId group) const {
  for (int hops = 0; hops < kLongestSpillback; ++hops) {
    const QueueId next = BlockerInTheTwin(group);
    if (!next.valid()) return group;
    group = next;
  }
  return {};
}

LinkId TwinComparison::IncidentAhead(QueueId group) const {
  for (int hops = 0; hops < kLongestSpillback; ++hops) {
    group = BlockerOnTheRoad(group);
    if (!group.valid()) break;
    if (const LinkId link = network_.queues()[group].link; HasIncident(link)) return link;
  }
  return {};
}

QueueId TwinComparison::BlockerOnTheRoad(QueueId group) const {
  for (const TurnId id : network_.TurnsFrom(network_.queues()[group].link)) {
    const Turn& turn = network_.turns()[id];
    if (!turn.last_resort && HasIncident(turn.to)) return network_.MainGroup(turn.to);
  }
  return Blocker(group, measured_);
}

QueueId TwinComparison::Blocker(QueueId group, const IdVector<QueueId, TimeSum>& times) const {
  QueueId blocker;
  double fullest = 1;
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
