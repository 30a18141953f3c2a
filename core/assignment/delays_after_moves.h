#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "core/assignment/loader.h"
#include "core/base/executor.h"
#include "core/network/supply_change.h"
#include "core/routing/costs.h"
#include "core/routing/router.h"
#include "core/routing/time_profile.h"

namespace rollway {

// The delays that the next simulation should find: those of the last one, amended as vehicles are
// moved. Without this, every vehicle in a queue would leave it, although moving a few clears it.
class AnticipatedDelays {
 public:
  // One vehicle more or fewer in a queue.
  struct Change {
    QueueId queue;
    uint32_t knot = 0;  // The first that it affects.
    float seconds = 0;
    bool queued = false;
  };

  AnticipatedDelays(const Router& router, const SupplyOverlay* incidents);

  // `load` has delays, and must last until the next call.
  void Reset(const LoadResult& load);
  const TimeProfile& delays() const { return delays_; }

  // Appends the changes from putting a vehicle on `path` or, with a `sign` of -1, taking it off.
  void Describe(const Query& query, Path path, float sign, std::vector<Change>& changes) const;
  void Apply(std::span<const std::vector<Change>> changes, const Executor& executor);

  // Link costs that steer the searches of trips that start around `time`. With a `mean_weight` of 0
  // they are the least that such a trip is likely to meet, and with 1 the mean.
  void Estimate(Seconds time, const Costs& costs, float mean_weight,
                IdVector<LinkId, float>& times) const;

 private:
  void Apply(const Change& change);

  const Router& router_;
  const SupplyOverlay* incidents_;
  // The delay up to which each green clears the queue, so that a move changes little.
  IdVector<QueueId, float> within_cycle_;
  const TimeProfile* simulated_ = nullptr;
  const IdVector<QueueId, float>* headways_ = nullptr;
  TimeProfile delays_;
};

}  // namespace rollway
