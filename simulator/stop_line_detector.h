#pragma once

#include <cstdint>
#include <vector>

#include "simulator/road_queues.h"
#include "simulator/ticks.h"

namespace rollway::sim {

// How far ahead an actuated controller decides its greens, and so how often.
inline constexpr Tick kActuationPeriod = 10 * kTicksPerSecond;

// Foresees what one phase's detector in one lane group is about to see. On a link that takes less
// than kActuationPeriod to drive, that includes vehicles which are still on the links before it.
class StopLineDetector {
 public:
  // A vehicle's time at the head of the queue.
  struct Passage {
    Seconds arrives = 0;
    Seconds leaves = 0;
  };

  StopLineDetector(const Roads& roads, VehicleQueueId queue);

  VehicleQueueId queue() const { return queue_; }
  // The phase gives this turn green. Unless it is `detected`, its vehicles neither call nor extend.
  void Add(const Turn& turn, bool detected) { ways_.push_back({turn.to, turn.delay, detected}); }

  // When the first vehicle that waits for the phase has come, or will; may be kNever.
  Seconds FirstCall(const Roads& roads, Seconds now) const;
  // Adds the last vehicle that has passed in a green from `start`, and those that would by `until`.
  void AddPassages(const Roads& roads, Seconds start, Seconds now, Seconds until,
                   std::vector<Passage>& passages) const;

 private:
  struct Way {
    LinkId to;
    float delay = 0;
    bool detected = false;
  };
  // A queue from which vehicles come without meeting another signal.
  struct Feeder {
    VehicleQueueId queue;
    uint32_t links = 0;  // Between it and the detector's.
    Seconds lag = 0;     // From its end to the stop line.
  };

  void AddFeeders(const Roads& roads, LinkId link, uint32_t links, Seconds lag);
  template <class Take>
  void ForEachComing(const Roads& roads, Seconds now, const Take& take) const;

  VehicleQueueId queue_;
  LinkId link_;
  std::vector<Way> ways_;
  std::vector<Feeder> feeders_;
};

}  // namespace rollway::sim
