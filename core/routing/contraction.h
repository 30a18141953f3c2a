#pragma once

#include <cstdint>
#include <vector>

#include "core/base/ids.h"
#include "core/network/network.h"

namespace rollway {

// The result of removing the nodes one by one, and each time joining all their neighbours.
struct Contraction {
  // The nodes below any one take the ranks just before it, so close ranks are close on the map.
  IdVector<NodeId, uint32_t> rank;
  // By rank: the ranks of a node's neighbours when it was removed, in order.
  std::vector<std::vector<uint32_t>> above;
};

// Always removes a node with the fewest neighbours, which needs no coordinates.
Contraction Contract(const Network& network);

}  // namespace rollway
