#pragma once

#include <mutex>
#include <thread>

#include "core/formats/scenario.h"
#include "server/engine/engine.h"

namespace rollway::feeds {

// Keeps an engine told of the next day or two of the network's time-of-day restrictions. Any thread
// may call it.
class TimedRestrictionReporter {
 public:
  // `scenario` and `engine` must outlive it.
  TimedRestrictionReporter(const Scenario& scenario, Engine& engine)
      : scenario_(scenario), engine_(engine) {}

  // Once the engine has started.
  void Start();

  // Reports those that begin within `span` and a day after it. Each is reported once, so one that
  // an operator has cleared stays so.
  void LookAhead(Seconds span);

 private:
  const Scenario& scenario_;
  Engine& engine_;
  std::mutex mutex_;
  Seconds reported_until_ = -kNever;
  std::jthread thread_;
};

}  // namespace rollway::feeds
