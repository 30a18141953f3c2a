#pragma once

#include <cstdint>
#include <memory>
#include <vector>

#include "core/assignment/loader.h"
#include "core/assignment/traffic_state.h"
#include "core/base/ids.h"
#include "simulator/roads.h"
#include "simulator/ticks.h"

namespace rollway::sim {

// The roads without their vehicles, in a form that depends on the network alone: neither on the
// step nor on the number of threads. Roads explains the fields.
struct Memory final : LoaderMemory {
  struct OfLine {
    Tick headway = 0;
    Tick free = 0;
    Tick last_entered = 0;
    Tick last_exit = 0;
    Tick waiting_since = 0;
    Tick held = 0;
    Tick service = 0;
    uint64_t first_vehicle = 0;  // The key of the one that `wants` and `decided` are about.
    uint32_t popped = 0;
    DoorId wants;
    DoorId licence;
    bool licence_used = false;
    bool decided = false;
  };
  struct OfDoor {
    Tick free = 0;
    Tick fair_clock = 0;
    uint32_t gaps = 0;
  };

  IdVector<QueueId, OfLine> lines;
  IdVector<DoorId, OfDoor> doors;
  std::vector<Tick> gaps;  // Still on their way, door by door.
  std::vector<Claim> claims;
  IdVector<TurnId, Tick> last_turn;
};

// As in Loader.
void Write(const Memory& memory, store::v3::SimulatorMemory& message);
std::shared_ptr<const Memory> Read(const store::v3::SimulatorMemory& message, const Roads& roads);

}  // namespace rollway::sim
