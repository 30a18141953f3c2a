#include "core/horizon/learned_correction.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "core/routing/corrected_delays.h"

namespace rollway {
namespace {

// The learned values are linear between the middles of quarters of an hour, which are multiples
// of this.
constexpr Seconds kSampleSpacing = 2.5 * kMinute;
// One vehicle in the span of a smoothed flow. It keeps the ratio of two small flows near 1.
constexpr VehiclesPerSecond kOneVehicle = 1 / (2 * SimulatedFlows::kReach);
constexpr size_t kLinksInTask = 256;
constexpr double kUnknown = std::numeric_limits<double>::quiet_NaN();

// Calls `visit` for the links that traffic takes just before or after `link`, but for U-turns.
template <class Visit>
void ForEachNeighbour(const Network& network, LinkId link, const Visit& visit) {
  const Link& road = network.links()[link];
  if (!road.open) return;
  for (const TurnId turn : network.TurnsFrom(link)) {
    const LinkId next = network.turns()[turn].to;
    if (network.links()[next].head != road.tail) visit(next);
  }
  for (const LinkId before : network.LinksIn(road.tail)) {
    if (network.links()[before].tail != road.head && network.FindTurn(before, link).valid()) {
      visit(before);
    }
  }
}

// Gives each NaN the mean of its neighbours' values, nearest the known ones first. A neighbour that
// has none yet counts as 0, so a value fades as it spreads. What nothing reaches becomes 0.
void SpreadToNeighbours(const Network& network, IdVector<LinkId, double>& values) {
  IdVector<LinkId, uint8_t> reached(values.size());
  std::vector<LinkId> ring;
  for (const LinkId link : values.ids()) {
    if (std::isnan(values[link])) {
      values[link] = 0;
    } else {
      reached[link] = 1;
      ring.push_back(link);
    }
  }
  std::vector<std::pair<LinkId, double>> next;
  while (!ring.empty()) {
    next.clear();
    for (const LinkId link : ring) {
      ForEachNeighbour(network, link, [&](LinkId neighbour) {
        if (std::exchange(reached[neighbour], 1) == 0) next.emplace_back(neighbour, 0);
      });
    }
    for (auto& [link, mean] : next) {
      TimeSum sum;
      ForEachNeighbour(network, link, [&](LinkId neighbour) { sum.Add(1, values[neighbour]); });
      mean = sum.vehicles > 0 ? sum.mean() : 0;
    }
    ring.clear();
    for (const auto& [link, mean] : next) {
      values[link] = mean;
      ring.push_back(link);
    }
  }
}

Seconds MeanDelayAround(const TimeProfile& delays, QueueId queue, Seconds time) {
  constexpr int kKnots = SimulatedFlows::kReach / TimeProfile::kKnotSpacing;
  Seconds sum = 0;
  for (int knot = -kKnots; knot <= kKnots; ++knot) {
    sum += delays.At(queue, time + (knot * TimeProfile::kKnotSpacing));
  }
  return sum / ((2 * kKnots) + 1);
}

}  // namespace

LearnedCorrection::LearnedCorrection(const SolverTools& tools, Sources sources, TwinRun without,
                                     Seconds until)
    : tools_(tools),
      network_(tools.router.network()),
      without_(std::move(without)),
      until_(until),
      changes_(std::move(sources.changes)),
      samples_(Samples(sources)),
      spillback_(
          network_, sources.incidents,
          [this](LinkId link, Seconds time) {
            return Interpolate(link, time, &Sample::usual_flow);
          },
          without_.carried.start) {}

std::vector<IdVector<LinkId, LearnedCorrection::Sample>> LearnedCorrection::Samples(
    const Sources& sources) const {
  std::vector<IdVector<LinkId, Sample>> samples(
      static_cast<size_t>(std::ceil((until_ - TimeOf(0)) / kSampleSpacing)) + 1);
  tools_.executor.ForEach(samples.size(), [&](size_t sample, size_t /*worker*/) {
    samples[sample] = SampleAt(sources, TimeOf(sample));
  });
  return samples;
}

Seconds LearnedCorrection::TimeOf(size_t sample) const {
  return (std::floor(without_.carried.start / kSampleSpacing) + static_cast<double>(sample)) *
         kSampleSpacing;
}

IdVector<LinkId, LearnedCorrection::Sample> LearnedCorrection::SampleAt(const Sources& sources,
                                                                        Seconds time) const {
  const size_t count = network_.links().size();
  IdVector<LinkId, Sample> samples(count);
  // The logarithms of the learned values over the twin's.
  IdVector<LinkId, double> times(count, kUnknown);
  IdVector<LinkId, double> flows(count, kUnknown);
  for (const LinkId link : network_.links().ids()) {
    const Link& road = network_.links()[link];
    if (!road.open) continue;
    const QueueId group = network_.MainGroup(link);
    const SimulatedFlows::Sum carried = without_.carried.Around(link, time);
    const Seconds simulated = road.free_flow_time + MeanDelayAround(without_.delays, group, time);
    const VehiclesPerSecond flow =
        time <= without_.carried.end ? carried.flow() : sources.usual.Flow(link, time);
    samples[link] = {.flow = static_cast<float>(flow),
                     .simulated_time = static_cast<float>(simulated)};
    const auto outlook = [&](Seconds at) { return sources.learned.At(link, at); };
    flows[link] = std::log((outlook(time).flow + kOneVehicle) / (flow + kOneVehicle));
    if (simulated <= 0) continue;
    times[link] =
        std::log(std::max(TimeOnEntering(time, outlook), road.free_flow_time) / simulated);
    if (std::isnan(times[link]) && !sources.calibration.empty() &&
        sources.calibration[group] != GroupCalibration()) {
      times[link] = 0;
    }
  }
  SpreadToNeighbours(network_, times);
  SpreadToNeighbours(network_, flows);
  for (const LinkId link : network_.links().ids()) {
    Sample& sample = samples[link];
    sample.time = static_cast<float>(sample.simulated_time * std::exp(times[link]));
    const VehiclesPerSecond flow = (sample.flow + kOneVehicle) * std::exp(flows[link]);
    sample.flow = static_cast<float>(std::max(0.0, flow - kOneVehicle));
    sample.usual_flow = std::max(sample.flow, static_cast<float>(sources.usual.Flow(link, time)));
  }
  return samples;
}

double LearnedCorrection::Interpolate(LinkId link, Seconds time, float Sample::* value) const {
  const double position = std::clamp((time - TimeOf(0)) / kSampleSpacing, 0.0,
                                     static_cast<double>(samples_.size() - 1));
  const auto before = static_cast<size_t>(position);
  const double first = samples_[before][link].*value;
  const double second = samples_[std::min(before + 1, samples_.size() - 1)][link].*value;
  return first + ((position - static_cast<double>(before)) * (second - first));
}

void LearnedCorrection::Apply(TimeProfile& delays) const {
  const size_t count = network_.links().size();
  tools_.executor.ForEach(
      (count + kLinksInTask - 1) / kLinksInTask, [&](size_t task, size_t /*worker*/) {
        for (size_t i = task * kLinksInTask; i < std::min(count, (task + 1) * kLinksInTask); ++i) {
          if (network_.links()[LinkId(i)].open) ApplyToLink(LinkId(i), delays);
        }
      });
}

// Every lane group takes the correction of the main one, and so keeps its difference from it.
void LearnedCorrection::ApplyToLink(LinkId link, TimeProfile& delays) const {
  const QueueId main = network_.MainGroup(link);
  const Seconds free_flow = network_.links()[link].free_flow_time;
  const auto change = changes_.find(link);
  std::vector<Seconds> learned(delays.knots());
  std::vector<Seconds> offsets(delays.knots());
  for (size_t knot = 0; knot < offsets.size(); ++knot) {
    const Seconds time = delays.TimeOf(knot);
    const Seconds without = without_.delays.At(main, time);
    offsets[knot] = learned[knot] = Interpolate(link, time, &Sample::time) - (free_flow + without);
    if (change == changes_.end()) continue;
    // What the twin got wrong of a change's delay lasts as long as that delay does.
    const double lasting = (delays.Value(main, knot) - without) / change->second.simulated;
    offsets[knot] += change->second.unexplained * std::clamp(lasting, 0.0, 1.0);
  }
  // What has been measured is possible, whatever the limit says.
  const Seconds measured =
      change != changes_.end() ? change->second.simulated + change->second.unexplained : 0;
  for (const QueueId group : network_.LaneGroups(link)) {
    CorrectDelays(delays, group, [&](size_t knot, Seconds simulated) {
      const Seconds delay = simulated + offsets[knot];
      if (!spillback_.Limits(link)) return delay;
      const Seconds time = delays.TimeOf(knot);
      const Seconds unchanged = free_flow + without_.delays.At(group, time) + learned[knot];
      const Seconds longest =
          spillback_.Longest(link, Interpolate(link, time, &Sample::usual_flow), time);
      return std::min(delay, std::max(unchanged + std::max(0.0, measured), longest) - free_flow);
    });
  }
}

// A fall counts as a share, so that a link that the changes empty is predicted to be empty.
VehiclesPerSecond LearnedCorrection::Flow(const SimulatedFlows& with, LinkId link,
                                          Seconds time) const {
  const VehiclesPerSecond unchanged = Interpolate(link, time, &Sample::flow);
  if (&with == &without_.carried) return unchanged;
  const VehiclesPerSecond before = without_.carried.Around(link, time).flow();
  const VehiclesPerSecond after = with.Around(link, time).flow();
  return after < before ? unchanged * after / before : unchanged + after - before;
}

}  // namespace rollway
