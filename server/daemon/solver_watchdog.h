#pragma once

#include <algorithm>
#include <cstdint>

#include "core/base/units.h"

namespace rollway {

// Tells a solver that has hung from one that is slow, by polling the engine's status.
class SolverWatchdog {
 public:
  // A solve that outlasts the stage that it plans can be of no use.
  explicit SolverWatchdog(Seconds stage) : patience_(std::max(stage, 30 * kMinute)) {}

  // `plan` is the revision of the plan in force, and `stopwatch` real time.
  bool Alive(bool solving, uint64_t plan, Seconds stopwatch) {
    if (!solving || plan != plan_) last_progress_ = stopwatch;
    plan_ = plan;
    return stopwatch - last_progress_ <= patience_;
  }

 private:
  Seconds patience_;
  uint64_t plan_ = 0;
  Seconds last_progress_ = kNever;
};

}  // namespace rollway
