#pragma once

#include <algorithm>
#include <cstdint>
#include <mutex>
#include <utility>
#include <vector>

#include "server/engine/state.h"

namespace rollway {

// Carries inputs, in order, from any thread to the solver's. Its lock is held only to move one.
class Inbox {
 public:
  struct Batch {
    std::vector<PlannerInput> inputs;
    uint64_t through = 0;  // No journal entry up to this one is still to come.
  };

  // `sequence` is that of its journal entry, or 0. `input` may be empty.
  void Put(PlannerInput input, uint64_t sequence) {
    const std::lock_guard lock(mutex_);
    if (input && open_) batch_.inputs.push_back(std::move(input));
    batch_.through = std::max(batch_.through, sequence);
    if (!open_) dropped_through_ = batch_.through;
  }

  Batch Take() {
    const std::lock_guard lock(mutex_);
    return {std::exchange(batch_.inputs, {}), batch_.through};
  }

  // Returns the last entry whose input was dropped.
  uint64_t Open() {
    const std::lock_guard lock(mutex_);
    open_ = true;
    return dropped_through_;
  }

  // Drops what it holds and all that comes, as on a node that does not solve.
  void Close() {
    const std::lock_guard lock(mutex_);
    open_ = false;
    batch_.inputs.clear();
    dropped_through_ = batch_.through;
  }

 private:
  std::mutex mutex_;
  Batch batch_;
  bool open_ = false;
  uint64_t dropped_through_ = 0;
};

}  // namespace rollway
