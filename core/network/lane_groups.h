#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "core/base/units.h"
#include "core/network/signal.h"

namespace rollway {

// One turn off a link.
struct TurnLanes {
  uint32_t lanes = 0;                // A bit for each; 0 if they are unknown.
  const Signal* signal = nullptr;    // Normalised; null if there is none.
  std::vector<const Signal*> plans;  // Its timing under each plan that its controller runs.
  bool filters = false;              // It gives way in some green.
  Metres bay_length = 0;
};

struct LaneGroup {
  uint32_t lanes = 0;
  double width = 0;           // In lanes. Groups that share one have equal parts of it.
  std::vector<size_t> turns;  // Their places in the list that was given.
};

// Turns that share a lane queue together, unless one has a lane besides in which it passes the
// other's red light under some plan. Widest group first; turns with unknown lanes are in none.
std::vector<LaneGroup> GroupLanes(std::span<const TurnLanes> turns);

// The side groups of `host`: its turns that use only some of its lanes, where they can wait while a
// turn that uses them all goes past. Those that share a lane are in the same one. At a signal,
// where queues fill every lane at each red, only turns that filter have one.
std::vector<LaneGroup> FindSideGroups(std::span<const TurnLanes> turns, const LaneGroup& host);

struct TurnBay {
  LaneGroup group;
  Metres length = 0;
  size_t host = 0;  // The place of the group beside it.
};

// Takes out of `groups` those whose turns all have a bay, unless that would leave none.
std::vector<TurnBay> TakeBays(std::span<const TurnLanes> turns, std::vector<LaneGroup>& groups);

}  // namespace rollway
