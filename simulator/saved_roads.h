#pragma once

#include <cstdint>
#include <memory>
#include <vector>

#include "core/assignment/loader.h"
#include "core/assignment/traffic_state.h"
#include "core/base/ids.h"
#include "simulator/road_queues.h"
#include "simulator/ticks.h"

namespace rollway::sim {

// The roads without their vehicles, in a form that depends on the network alone: neither on the
// step nor on the number of threads. Roads explains the fields.
struct SavedRoads final : LoaderMemory {
  struct SavedQueue {
    Tick headway = 0;
    Tick free = 0;
    Tick last_entered = 0;
    Tick last_exit = 0;
    Tick waiting_since = 0;
    Tick held = 0;
    Tick service = 0;
    uint64_t first_vehicle = 0;  // The key of the one that `waits_at` and `decided` are about.
    uint32_t popped = 0;
    EntranceId waits_at;
    EntranceId overflow_into;
    bool overflow_used = false;
    bool decided = false;
  };
  struct SavedEntrance {
    Tick free = 0;
    Tick virtual_time = 0;
    uint32_t gaps = 0;
  };

  IdVector<QueueId, SavedQueue> queues;
  IdVector<EntranceId, SavedEntrance> entrances;
  std::vector<Tick> gaps;  // Still on their way, entrance by entrance.
  std::vector<MergeShare> merge_shares;
  IdVector<TurnId, Tick> last_turn;
};

// See Loader::Write and Loader::Read.
void Write(const SavedRoads& memory, store::v3::SimulatorMemory& message);
std::shared_ptr<const SavedRoads> Read(const store::v3::SimulatorMemory& message,
                                       const Roads& roads);

}  // namespace rollway::sim
