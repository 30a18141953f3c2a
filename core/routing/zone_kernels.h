#pragma once

#include <array>
#include <cstdint>
#include <span>

#include "core/routing/hierarchy.h"

// The inner loops of ZoneTimes, with the widest vectors that the processor has. The result is the
// same for every width.
namespace rollway {

// The times from one node to the zones of a block.
struct alignas(64) ZoneLabel {
  std::array<float, Hierarchy::kLanes> lanes;
};

struct ZoneSweep {
  const uint32_t* first_arc = nullptr;
  const uint32_t* heads = nullptr;
  const Hierarchy::ArcTimes* times = nullptr;
  const uint32_t* label_index = nullptr;  // By rank: the index of a node's label in `labels`.
  ZoneLabel* labels = nullptr;
};

// Relaxes the arcs from each node to those above it, from the first of `nodes` to the last.
void RelaxUpwards(const ZoneSweep& sweep, std::span<const uint32_t> nodes);

// Improves each node's label from those above it, from the last of `nodes` to the first. If they
// are `fresh`, their labels hold nothing yet.
void RelaxDownwards(const ZoneSweep& sweep, std::span<const uint32_t> nodes, bool fresh);

}  // namespace rollway
