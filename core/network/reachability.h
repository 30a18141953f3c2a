#pragma once

#include <cstdint>
#include <vector>

#include "core/network/network.h"

// What can be reached from where, by allowed turns and by U-turns of last resort.

namespace rollway {

class Reachability {
 public:
  static constexpr uint32_t kZonesAtOnce = 64;

  explicit Reachability(const Network& network);

  // For each node, a bit for each zone from `first` on that a trip from the node can reach.
  IdVector<NodeId, uint64_t> ToZones(uint32_t first) const;

  // The largest set of links of which each can be reached from every other, among those
  // whose access is no stricter than `up_to`.
  std::vector<LinkId> MainComponent(LinkAccess up_to = LinkAccess::kPrivate) const;

 private:
  const Network& network_;
  IdVector<LinkId, std::vector<LinkId>> feeders_;
};

// Marks the nodes that links of the main component leave. Any of them can be reached from any
// other.
IdVector<NodeId, char> WellConnectedNodes(const Network& network,
                                          LinkAccess up_to = LinkAccess::kPrivate);

}  // namespace rollway
