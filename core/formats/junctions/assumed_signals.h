#pragma once

#include <optional>
#include <span>
#include <vector>

#include "core/base/ids.h"
#include "core/network/network_spec.h"

// Timing for signals of which only the place is known.
namespace rollway {

// Maps put a junction's signals on its nodes, of which divided roads make several, or at the stop
// lines before it. This gathers the nodes that one controller would govern.
std::vector<std::vector<NodeId>> GatherSignals(const NetworkSpec& spec,
                                               const IdVector<NodeId, bool>& has_signal);

// Sets the `signals` of the links that lead into one controller's nodes. There are two phases: the
// widest approach and those in line with it, and then the others, or pedestrians. No turn is
// protected.
void TimeApproaches(const NetworkSpec& spec, std::span<const LinkId> approaches,
                    IdVector<LinkId, std::optional<Signal>>& signals);

}  // namespace rollway
