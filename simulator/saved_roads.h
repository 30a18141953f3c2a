#pragma once

#include <algorithm>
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
  // In these two, `popped` is the link's count of vehicles at the last measurement. It is saved
  // less the present count, so that zero suits a link for which nothing was saved.
  struct Outflow {
    LinkId link;
    uint32_t popped = 0;
    VehiclesPerSecond flow = 0;  // Smoothed.
  };
  struct Breakdown {
    LinkId link;
    uint32_t popped = 0;
    uint32_t queued_minutes = 0;  // In a row, up to those that make a breakdown.
    uint32_t queue = 0;           // The vehicles that queued on the link at the last measurement.
  };
  // Where a controller is in an actuated plan. See ActuatedController.
  struct Actuation {
    struct Ring {
      uint32_t stage = 0;
      Seconds start = 0;  // Of that stage's green.
    };

    ControllerId controller;
    uint64_t plan_key = 0;
    Tick decided_until = 0;
    uint32_t barrier = 0;
    std::vector<Ring> rings;
    Seconds cycle_start = 0;
    std::vector<Signal> signals;  // The latest greens of its turns.
  };

  IdVector<QueueId, SavedQueue> queues;
  IdVector<EntranceId, SavedEntrance> entrances;
  std::vector<Tick> gaps;  // Still on their way, entrance by entrance.
  std::vector<MergeShare> merge_shares;
  IdVector<TurnId, Tick> last_turn;
  IdVector<TurnId, FoeTraffic> foe_traffic;
  std::vector<Outflow> outflows;      // Of the links with a slowdown, in order.
  std::vector<Breakdown> breakdowns;  // Of the bottlenecks with a drop or a period, in order.
  std::vector<Actuation> actuations;  // In order of controller.
};

// A link's entry in one of those lists, or else a new one.
template <class Saved>
Saved SavedFor(const std::vector<Saved>& list, LinkId link) {
  const auto found = std::ranges::lower_bound(list, link, {}, &Saved::link);
  return found != list.end() && found->link == link ? *found : Saved{.link = link};
}

// See Loader::Write and Loader::Read.
void Write(const SavedRoads& memory, store::v3::SimulatorMemory& message);
std::shared_ptr<const SavedRoads> Read(const store::v3::SimulatorMemory& message,
                                       const Roads& roads);

}  // namespace rollway::sim
