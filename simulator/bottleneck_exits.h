#pragma once

#include <array>
#include <cstddef>
#include <vector>

#include "core/base/day_type.h"
#include "core/network/supply_change.h"
#include "simulator/road_queues.h"
#include "simulator/saved_roads.h"
#include "simulator/ticks.h"

namespace rollway::sim {

// Keeps the ends of the network's bottlenecks at what they usually pass. Use it between steps.
class BottleneckExits {
 public:
  explicit BottleneckExits(Roads& roads);

  // Sets Roads::exit_shares, for SetCondition to apply. `memory` may be null.
  void Begin(const SavedRoads* memory, Tick start);
  void Save(SavedRoads& memory) const;

  // When a period may next begin or end; kEndOfTime if there are none.
  Tick next_change() const { return next_change_; }
  void ApplyPeriods(const SupplyOverlay& incidents, Tick now);

  // Measures the queues, and finds where traffic has broken down or recovered. Call it before any
  // other measurement.
  void Measure(const SupplyOverlay& incidents, Tick now);

 private:
  void ReadClock(Tick now);
  double UsualShare(size_t index) const;
  void Update(size_t index, const SupplyOverlay& incidents, Tick now);
  void JudgeBreakdown(SavedRoads::Breakdown& state, Tick now) const;
  uint32_t Popped(LinkId link) const;

  Roads& roads_;
  const Bottlenecks& bottlenecks_;
  std::vector<SavedRoads::Breakdown> breakdowns_;  // One for each bottleneck.
  // For each type of day, the times at which any period begins or ends, and the day's end.
  std::array<std::vector<Seconds>, kDayTypes.size()> edges_;
  bool any_period_ = false;
  DayType day_ = DayType::kWorkday;
  Seconds time_of_day_ = 0;
  Tick next_change_ = kEndOfTime;
};

}  // namespace rollway::sim
