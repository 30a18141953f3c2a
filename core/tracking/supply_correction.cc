#include "core/tracking/supply_correction.h"

#include <algorithm>
#include <cmath>
#include <vector>

#include "core/base/random.h"

namespace rollway {
namespace {

constexpr double kMinCapacity = 0.3;
constexpr double kMaxCapacity = 1.6;
constexpr Seconds kMaxAdded = 5 * kMinute;
// The steps of one minute, and how many minutes' steps one stage may take.
constexpr double kCapacityStep = 0.045;
constexpr Seconds kAddedStep = 30;
constexpr double kMaxSteps = 5;

constexpr Seconds kResponse = 2 * kMinute;  // In which an error in time is corrected to 1/e.
constexpr Seconds kLastingMemory = 4 * kHour;
constexpr Seconds kQueueMemory = 10 * kMinute;
constexpr double kProbesForHalfStep = 3;  // So many probes get half the step.

constexpr Seconds kStartUp = 10;  // What starting from a stop can cost.
constexpr Seconds kQueueDelay = 15;
// A queue's delay changes by about this for each unit of the logarithm of its capacity.
constexpr Seconds kDelayPerCapacity = 5 * kMinute;
// A queue whose delay exceeds the red time by this much lasts for the twin's whole run. Added time
// has no effect on it, and its delay depends more strongly on its capacity.
constexpr Seconds kStandingQueue = kMinute;
constexpr Seconds kStandingDelayPerCapacity = 20 * kMinute;
constexpr int kLongestSpillback = 20;  // Links.

// An unmeasured lane group follows the common change of the measured ones: by half if there are
// this many of them, and with a capacity that stays within this factor of the network's.
constexpr double kHalfFollowed = 10;
constexpr double kMaxFollowed = 1.25;

constexpr double kQueueGain = 0.5;
constexpr double kMinQueueChange = 2;

Seconds RunningAllowance(const Baseline& baseline) {
  return (TwinComparison::kRunningShare * baseline.running) + kStartUp;
}

double Trust(const TimeSum& measured) {
  return measured.vehicles / (measured.vehicles + kProbesForHalfStep);
}

// Where more vehicles were counted than the twin let through, the logarithm of that ratio,
// attributed to the queues that held them back.
IdVector<QueueId, double> Shortfalls(const TwinComparison& comparison) {
  IdVector<QueueId, TimeSum> sums(comparison.baselines().size());
  for (const TwinComparison::Count& count : comparison.counts()) {
    const double ratio = std::log((count.measured + 10) / (count.simulated + 10));
    for (const TwinLog::Pass& pass : comparison.twin().Passes(count.link)) {
      if (pass.metered_by.valid() && count.from < pass.time && pass.time <= count.to) {
        sums[pass.metered_by].Add(1, ratio);
      }
    }
  }
  IdVector<QueueId, double> shortfalls;
  for (const TimeSum& sum : sums) shortfalls.Add(std::max(0.0, sum.total / (sum.vehicles + 20)));
  return shortfalls;
}

void StepAdded(Seconds error, double steps, GroupCalibration& group) {
  group.added = std::clamp(group.added + std::min(error, steps * kAddedStep), 0.0, kMaxAdded);
}

// An error in travel time is first corrected through the added time. Added time beyond the running
// allowance means a queue that the twin lacks, so the capacity falls until the twin has it too. A
// queue that only the twin has raises the capacity. Returns the change in the capacity's logarithm.
double StepByTimes(const TwinComparison& comparison, QueueId id, double gain, double steps,
                   GroupCalibration& group) {
  const Baseline& baseline = comparison.baselines()[id];
  const TimeSum& twin = comparison.simulated(id);
  const Seconds simulated = twin.vehicles > 0 ? twin.mean() : baseline.usual + group.added;
  const Seconds measured = comparison.measured(id).mean();
  const double trust = Trust(comparison.measured(id));
  const Seconds error = gain * trust * (measured - simulated);
  const bool twin_queues = simulated - group.added > baseline.usual + kQueueDelay;
  const Seconds allowance = RunningAllowance(baseline);
  const bool own_on_the_road = !comparison.BlockerOnTheRoad(id).valid();
  const bool own_in_the_twin = !comparison.BlockerInTheTwin(id).valid();
  // Less capacity makes a full group spill back further, so that needs evidence of its own.
  const LinkId link = comparison.network().queues()[id].link;
  const bool may_lower =
      own_on_the_road && (!comparison.FullInTheTwin(id) || comparison.SlowBefore(link) ||
                          comparison.CountedFewer(link));
  if (simulated - group.added > baseline.longest + kStandingQueue && own_in_the_twin &&
      (error < 0 || may_lower)) {
    group.added -= gain * std::max(0.0, group.added - allowance);
    return std::max(-error / kStandingDelayPerCapacity, -steps * kCapacityStep);
  }
  StepAdded(error, steps, group);

  const Seconds excess = std::min(group.added, measured - baseline.usual - kQueueDelay) - allowance;
  if (excess > 0 && may_lower) {
    return -trust * steps * kCapacityStep * std::min(1.0, excess / (2 * kQueueDelay));
  }
  if (error < 0 && twin_queues && group.added <= allowance && own_in_the_twin) {
    return -error / kDelayPerCapacity;
  }
  return 0;
}

// For each group, the vehicles that its queue in the twin holds up on the links before it, beyond
// those that were measured there.
IdVector<QueueId, double> FalseSpillback(const TwinComparison& comparison,
                                         const Calibration& calibration) {
  IdVector<QueueId, double> vehicles(calibration.size());
  for (const QueueId id : calibration.ids()) {
    if (comparison.measured(id).vehicles <= 0 || comparison.simulated(id).vehicles <= 0) continue;
    const Seconds excess =
        comparison.simulated(id).mean() - calibration[id].added - comparison.measured(id).mean();
    if (excess <= 0) continue;
    QueueId head = id;
    QueueId next = comparison.BlockerInTheTwin(id);
    for (int hops = 0; next.valid() && hops < kLongestSpillback; ++hops) {
      head = next;
      next = comparison.BlockerInTheTwin(head);
    }
    if (head == id || next.valid()) continue;
    vehicles[head] += Trust(comparison.measured(id)) * comparison.Flow(id) * excess;
  }
  return vehicles;
}

void Fade(const Baseline& baseline, Seconds elapsed, GroupCalibration& group) {
  const double kept = std::exp(-elapsed / kLastingMemory);
  const Seconds running = std::min(group.added, RunningAllowance(baseline));
  group.added = (running * kept) + ((group.added - running) * std::exp(-elapsed / kQueueMemory));
  group.capacity = std::pow(group.capacity, kept);
  if (group.added < 0.01) group.added = 0;
  if (std::abs(group.capacity - 1) < 1e-3) group.capacity = 1;
}

// What the measured groups have in common. Without it, guidance would favour the roads of which
// least is known.
class NetworkTrend {
 public:
  void NoteAdded(const Baseline& baseline, Seconds added) {
    if (baseline.running > 0) added_shares_.push_back(added / baseline.running);
  }
  void NoteCapacity(double ratio) {
    ++changed_;
    change_ += std::log(ratio);
  }

  // The added time, as a share of the running time. It is the median, since a mean would spread a
  // few local jams over every road that is not measured.
  double AddedShare() {
    if (added_shares_.empty()) return 0;
    const auto middle = added_shares_.begin() + (std::ssize(added_shares_) / 2);
    std::ranges::nth_element(added_shares_, middle);
    const auto timed = static_cast<double>(added_shares_.size());
    return *middle * timed / (timed + kHalfFollowed);
  }
  double Capacity(double before) const {
    return std::clamp(before * std::exp(change_ / (changed_ + kHalfFollowed)),
                      std::min(before, 1 / kMaxFollowed), std::max(before, kMaxFollowed));
  }

 private:
  std::vector<double> added_shares_;
  double changed_ = 0;
  double change_ = 0;
};

// The vehicles that the group lacks, by Little's law; negative if it has too many.
double MissingVehicles(const TwinComparison& comparison, QueueId group) {
  const TimeSum& measured = comparison.measured(group);
  const TimeSum& simulated = comparison.simulated(group);
  if (measured.vehicles <= 0 || simulated.vehicles <= 0) return 0;
  const Seconds error = measured.mean() - simulated.mean();
  const double missing = kQueueGain * Trust(measured) * comparison.Flow(group) * error;
  return std::abs(error) > kQueueDelay && std::abs(missing) >= kMinQueueChange ? missing : 0;
}

}  // namespace

void CorrectSupply(const TwinComparison& comparison, Seconds elapsed, Calibration& calibration,
                   const IdVector<LinkId, uint8_t>& learned) {
  const double gain = 1 - std::exp(-elapsed / kResponse);
  const double steps = std::min(kMaxSteps, elapsed / kMinute);
  const IdVector<QueueId, double> shortfalls = Shortfalls(comparison);
  const IdVector<QueueId, double> spillback = FalseSpillback(comparison, calibration);
  NetworkTrend trend;
  std::vector<QueueId> unchanged;
  for (const QueueId id : calibration.ids()) {
    GroupCalibration& group = calibration[id];
    const Baseline& baseline = comparison.baselines()[id];
    const LinkId link = comparison.network().queues()[id].link;
    const bool usual = !comparison.HasIncident(link) && (learned.empty() || learned[link] == 0);
    const bool timed = usual && comparison.measured(id).vehicles > 0;
    if (!timed) Fade(baseline, elapsed, group);
    if (!usual) continue;
    const TimeSum& slowdown = comparison.slowdown(id);
    if (slowdown.vehicles > 0) {
      StepAdded(gain * Trust(slowdown) * (slowdown.mean() - group.added), steps, group);
    }
    double change = timed ? StepByTimes(comparison, id, gain, steps, group) : gain * shortfalls[id];
    if (spillback[id] > 0)
      change += gain * spillback[id] / (comparison.Flow(id) * kDelayPerCapacity);
    const double before = group.capacity;
    group.capacity = std::clamp(before * std::exp(std::min(change, steps * kCapacityStep)),
                                kMinCapacity, kMaxCapacity);
    if (timed || slowdown.vehicles > 0) trend.NoteAdded(baseline, group.added);
    if (group.capacity != before) trend.NoteCapacity(group.capacity / before);
    if (change == 0) unchanged.push_back(id);
  }
  if (!learned.empty()) return;
  const double added_share = trend.AddedShare();
  for (const QueueId id : unchanged) {
    GroupCalibration& group = calibration[id];
    group.capacity = trend.Capacity(group.capacity);
    if (comparison.measured(id).vehicles + comparison.slowdown(id).vehicles > 0) continue;
    const Baseline& baseline = comparison.baselines()[id];
    const Seconds common = std::min(added_share * baseline.running, RunningAllowance(baseline));
    group.added += gain * std::max(0.0, common - group.added);
  }
}

// Added vehicles are copies of those in the queue, so that they go where its traffic goes.
void CorrectQueues(const TwinComparison& comparison, const std::function<bool(uint64_t)>& named,
                   TrafficState& state) {
  const Network& network = comparison.network();
  IdVector<QueueId, std::vector<size_t>> members(comparison.baselines().size());
  IdVector<QueueId, double> held(members.size());  // By a host and its side groups.
  for (size_t i = 0; i < state.positions.size(); ++i) {
    const QueueId group = state.positions[i].queue;
    if (group.value() >= members.size()) continue;
    members[group].push_back(i);
    ++held[network.HostOf(group)];
  }
  for (const QueueId group : members.ids()) {
    std::vector<size_t>& inside = members[group];
    const double missing = inside.empty() ? 0 : MissingVehicles(comparison, group);
    const auto size = static_cast<double>(inside.size());
    if (missing > 0) {
      const QueueId host = network.HostOf(group);
      const double room = std::max(0.0, network.queues()[host].storage - held[host]);
      for (size_t i = 0; i < static_cast<size_t>(std::min(missing, room)); ++i) {
        const size_t model = inside[i % inside.size()];
        Vehicle copy = state.vehicles[model];
        copy.key = HashKeys(Purpose("queued copy").hash, copy.key, i);
        copy.user_class = UserClass::kPs;
        ++held[host];
        state.vehicles.push_back(copy);
        state.positions.push_back(Position(state.positions[model]));
      }
    } else if (missing < 0) {
      std::erase_if(inside, [&](size_t i) { return named(state.vehicles[i].key); });
      inside.resize(std::min(inside.size(), static_cast<size_t>(std::min(-missing, size / 2))));
      for (const size_t i : inside) state.vehicles[i].path = Path();
    }
  }
  state.RemovePathless();
}

}  // namespace rollway
