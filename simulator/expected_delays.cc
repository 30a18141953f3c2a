#include "simulator/expected_delays.h"

#include <algorithm>
#include <span>

#include "core/network/signal_waits.h"

namespace rollway::sim {
namespace {

// The weights fall evenly to nothing over this many knots to each side. That leaves at most a
// twentieth of the swing of any cycle up to two minutes.
constexpr size_t kReachInKnots = 8;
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

}  // namespace

ExpectedDelays::ExpectedDelays(const Network& network) {
  if (network.signals().empty()) return;
  joined_.resize(network.timed_queue_count());
  for (const QueueId queue : joined_.ids()) {
    const auto wait = static_cast<float>(WaitAtEmptySignal(network, queue));
    if (wait > 0 || !network.links()[network.queues()[queue].link].freeway) {
      averaged_.push_back({queue, wait});
    }
  }
}

void ExpectedDelays::Clear() {
  for (std::vector<Joined>& joined : joined_) joined.clear();
}

// `value(sums, wait_if_empty, value before)` gives each knot's new value.
template <class Value>
void ExpectedDelays::Replace(TimeProfile& profile, const Executor& executor,
                             const Value& value) const {
  const size_t knots = profile.knots();
  const size_t tasks = (averaged_.size() + kQueuesInTask - 1) / kQueuesInTask;
  executor.ForEach(tasks, [&](size_t task, size_t /*worker*/) {
    std::vector<WindowSums> sums;
    const std::span<const Averaged> rest = std::span(averaged_).subspan(task * kQueuesInTask);
    for (const auto& [queue, wait] : rest.first(std::min(kQueuesInTask, rest.size()))) {
      bool delayed = wait > 0;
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
      SumWindows(sums);
      float before = 0;
      for (size_t knot = 0; knot < knots; ++knot) {
        before = std::max(0.0F, static_cast<float>(value(sums[knot], wait, before)));
        profile.Value(queue, knot) = before;
      }
    }
  });
}

// One more vehicle, which comes at a random moment, stands in where few or none came. Nobody
// overtakes.
void ExpectedDelays::Apply(TimeProfile& delays, const Executor& executor) const {
  Replace(delays, executor, [](const WindowSums& sums, double wait_if_empty, float before) {
    const double at_random = std::max(sums.value / sums.weight, wait_if_empty);
    return std::max((sums.delay + at_random) / (sums.vehicles + 1),
                    before - TimeProfile::kKnotSpacing);
  });
}

void ExpectedDelays::Smooth(TimeProfile& marginal_delays, const Executor& executor) const {
  Replace(marginal_delays, executor,
          [](const WindowSums& sums, double /*wait_if_empty*/, float /*before*/) {
            return sums.value / sums.weight;
          });
}

}  // namespace rollway::sim
