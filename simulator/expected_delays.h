#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "core/base/executor.h"
#include "core/base/ids.h"
#include "core/network/network.h"
#include "core/network/signal_overlay.h"
#include "core/routing/time_profile.h"

namespace rollway::sim {

// Among signals, a second's change can cost a vehicle a whole red, which no driver can foresee. So
// on the streets of a network with signals, and wherever a street waits for gaps, a delay is the
// mean over the vehicles that joined the queue within two minutes, or within 16 where those are too
// few to tell. Where most come in a green wave, that mean has its short wait.
class ExpectedDelays {
 public:
  explicit ExpectedDelays(const Network& network);

  // Whether it bears on any queue.
  bool any() const { return !averaged_.empty(); }

  bool Averages(QueueId queue) const {
    return queue.value() < is_averaged_.size() && is_averaged_[queue.value()];
  }

  void Clear();
  // A vehicle joined the queue nearest to `knot`. Threads may add to different queues at once.
  void Add(QueueId queue, size_t knot, float delay) {
    if (queue.value() >= joined_.size()) return;
    std::vector<Joined>& joined = joined_[queue];
    if (joined.size() <= knot) joined.resize(knot + TimeProfile::kRun);
    joined[knot].vehicles += 1;
    joined[knot].delay += delay;
  }

  // Puts them in place of the exact delays.
  void Apply(TimeProfile& delays, const SignalOverlay& signals, const Executor& executor) const;
  // Takes the same queues' plain means over time.
  void Smooth(TimeProfile& marginal_delays, const Executor& executor) const;

 private:
  struct Joined {
    float vehicles = 0;
    float delay = 0;  // Of them all.
  };
  struct Averaged {
    QueueId queue;
    bool signalled = false;
  };

  template <class Value>
  void Replace(TimeProfile& profile, const Executor& executor, const SignalOverlay* signals,
               const Value& value) const;

  const Network& network_;
  std::vector<Averaged> averaged_;
  std::vector<bool> is_averaged_;
  IdVector<QueueId, std::vector<Joined>> joined_;
};

}  // namespace rollway::sim
