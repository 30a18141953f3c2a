#pragma once

#include <set>
#include <span>
#include <utility>

#include "core/formats/junctions/layout.h"
#include "core/network/network_spec.h"

namespace rollway {

// What is known of one node, beyond its links and movements.
struct JunctionFacts {
  JunctionControl control = JunctionControl::kUnknown;  // For its minor roads, or for all.
  bool has_signal = false;                              // Or lies within a junction that has.
  const std::set<std::pair<LinkId, LinkId>>* stop_signs = nullptr;  // As in NetworkFile.
};

// Gives a junction's movements their foes, gaps and delays, by the Highway Capacity Manual. What a
// movement already states is kept. All of them lead from and to links of `layout`.
void ApplyJunctionRules(const NetworkSpec& spec, const JunctionLayout& layout,
                        const JunctionFacts& facts, std::span<Movement*> movements);

}  // namespace rollway
