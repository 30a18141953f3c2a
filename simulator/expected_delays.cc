#include "simulator/expected_delays.h"

#include <algorithm>
#include <span>

#include "core/base/statistics.h"
#include "core/network/signal_waits.h"

namespace rollway::sim {
namespace {

// The weights fall evenly to nothing over this many knots to each side. That leaves at most a
// twentieth of the swing of any cycle up to two minutes.
constexpr size_t kReachInKnots = 8;
// The usual delay is averaged in the same way over blocks of this many knots.
constexpr size_t kKnotsInBlock = 8;
// One vehicle's wait varies by about the mean wait at a signal. Elsewhere it varies by about the
// usual delay, as an exponential wait for a gap does, up to this, beyond which it is a queue's.
constexpr Seconds kLongestChanceWait = 15;
// A departure from the usual delay is taken for chance up to this many standard errors.
constexpr double kStandardErrors = 3;
constexpr size_t kQueuesInTask = 64;

// Sums over the knots around one, by their weights.
struct WindowSums {
  double weight = 0;
  double value = 0;
  double vehicles = 0;
  double delay = 0;

  void Add(const WindowSums& other, double times) {
    weight += times * other.weight;
    value += times * other.value;
    vehicles += times * other.vehicles;
    delay += times * other.delay;
  }
};

// A triangular window is the second difference of the second running sum. `sums` has a reach of
// zeros at each end, and the result for the knot at `kReachInKnots + k` goes to `k`.
void SumWindows(std::span<WindowSums> sums) {
  WindowSums once;
  WindowSums twice;
  for (WindowSums& each : sums) {
    twice.Add(once, 1.0 / kReachInKnots);
    once.Add(each, 1);
    each = twice;
  }
  for (size_t knot = 0; knot + (2 * kReachInKnots) < sums.size(); ++knot) {
    sums[knot].Add(sums[knot + kReachInKnots], -2);
    sums[knot].Add(sums[knot + (2 * kReachInKnots)], 1);
  }
}

// Gives the sums over the long window, from those of single knots as SumWindows takes them.
void SumBlocks(std::span<const WindowSums> knots, std::vector<WindowSums>& blocks) {
  blocks.assign((knots.size() / kKnotsInBlock) + 2 + (2 * kReachInKnots), {});
  for (size_t knot = 0; knot < knots.size(); ++knot) {
    blocks[kReachInKnots + ((knot + (kKnotsInBlock / 2)) / kKnotsInBlock)].Add(knots[knot], 1);
  }
  SumWindows(blocks);
}

// One more vehicle, which comes at a random moment, stands in where few or none came.
double MeanDelay(const WindowSums& sums, double wait_if_empty) {
  const double at_random = std::max(sums.value / sums.weight, wait_if_empty);
  return (sums.delay + at_random) / (sums.vehicles + 1);
}

}  // namespace

ExpectedDelays::ExpectedDelays(const Network& network) : network_(network) {
  is_averaged_.resize(network.timed_queue_count());
  for (const QueueId queue : IdRange<QueueId>(0, network.timed_queue_count())) {
    const LinkId link = network.queues()[queue].link;
    const auto has_turn = [&](const auto& such) {
      return std::ranges::any_of(network.TurnsFrom(link), [&](TurnId id) {
        return network.turns()[id].queue == queue && such(network.turns()[id]);
      });
    };
    const bool signalled = has_turn([](const Turn& turn) { return turn.signal.valid(); });
    const bool gives_way = has_turn([](const Turn& turn) { return turn.has_foes; });
    if (signalled ||
        (!network.links()[link].freeway && (!network.signals().empty() || gives_way))) {
      averaged_.push_back({queue, signalled});
      is_averaged_[queue.value()] = true;
    }
  }
  if (any()) joined_.resize(network.timed_queue_count());
}

void ExpectedDelays::Clear() {
  for (std::vector<Joined>& joined : joined_) joined.clear();
}

// `value(sums, the same over the long window, wait_if_empty, value before)` gives each knot's new
// value.
template <class Value>
void ExpectedDelays::Replace(TimeProfile& profile, const Executor& executor,
                             const SignalOverlay* signals, const Value& value) const {
  const size_t knots = profile.knots();
  const size_t tasks = (averaged_.size() + kQueuesInTask - 1) / kQueuesInTask;
  executor.ForEach(tasks, [&](size_t task, size_t /*worker*/) {
    std::vector<WindowSums> sums;
    std::vector<WindowSums> blocks;
    const std::span<const Averaged> rest = std::span(averaged_).subspan(task * kQueuesInTask);
    for (const auto& [queue, signalled] : rest.first(std::min(kQueuesInTask, rest.size()))) {
      bool delayed = signalled;
      for (size_t knot = 0; knot < knots && !delayed; ++knot) {
        delayed = profile.Value(queue, knot) > 0;
      }
      const std::vector<Joined>& joined = joined_[queue];
      if (!delayed && std::ranges::none_of(joined, [](Joined each) { return each.delay > 0; })) {
        continue;
      }
      sums.assign(knots + (2 * kReachInKnots), {});
      for (size_t knot = 0; knot < knots; ++knot) {
        const Joined each = knot < joined.size() ? joined[knot] : Joined();
        sums[kReachInKnots + knot] = {1, profile.Value(queue, knot), each.vehicles, each.delay};
      }
      SumBlocks(std::span(sums).subspan(kReachInKnots, knots), blocks);
      SumWindows(sums);
      float before = 0;
      Seconds wait_in_force = 0;
      Seconds until = signals != nullptr && signalled ? -kNever : kNever;
      for (size_t knot = 0; knot < knots; ++knot) {
        if (const Seconds time = profile.TimeOf(knot); time >= until) {
          wait_in_force = WaitAtEmptySignal(network_, queue, *signals, time, &until);
        }
        const double along = static_cast<double>(knot % kKnotsInBlock) / kKnotsInBlock;
        WindowSums longer;
        longer.Add(blocks[knot / kKnotsInBlock], 1 - along);
        longer.Add(blocks[(knot / kKnotsInBlock) + 1], along);
        before =
            std::max(0.0F, static_cast<float>(value(sums[knot], longer, wait_in_force, before)));
        profile.Value(queue, knot) = before;
      }
    }
  });
}

// The mean of a few vehicles is mostly their luck, so it counts only as far as it differs from the
// usual delay by more than chance would. Nobody overtakes.
void ExpectedDelays::Apply(TimeProfile& delays, const SignalOverlay& signals,
                           const Executor& executor) const {
  Replace(delays, executor, &signals,
          [](const WindowSums& sums, const WindowSums& longer, double wait_if_empty, float before) {
            const double usual = MeanDelay(longer, wait_if_empty);
            const double chance =
                kStandardErrors * std::max(wait_if_empty, std::min(usual, kLongestChanceWait));
            const double unusual = Shrunk(MeanDelay(sums, wait_if_empty) - usual,
                                          chance * chance / (sums.vehicles + 1));
            return std::max(usual + unusual, before - TimeProfile::kKnotSpacing);
          });
}

void ExpectedDelays::Smooth(TimeProfile& marginal_delays, const Executor& executor) const {
  Replace(marginal_delays, executor, nullptr,
          [](const WindowSums& sums, const WindowSums& /*longer*/, double /*wait_if_empty*/,
             float /*before*/) { return sums.value / sums.weight; });
}

}  // namespace rollway::sim
