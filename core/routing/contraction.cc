#include "core/routing/contraction.h"

#include <algorithm>
#include <functional>
#include <iterator>
#include <queue>
#include <tuple>
#include <utility>

namespace rollway {
namespace {

using Neighbours = std::vector<std::vector<uint32_t>>;

Neighbours UndirectedNeighbours(const Network& network) {
  Neighbours neighbours(network.nodes().size());
  for (const Link& link : network.links()) {
    if (!link.open || link.tail == link.head) continue;
    neighbours[link.tail.value()].push_back(link.head.value());
    neighbours[link.head.value()].push_back(link.tail.value());
  }
  for (std::vector<uint32_t>& list : neighbours) {
    std::ranges::sort(list);
    list.erase(std::unique(list.begin(), list.end()), list.end());
  }
  return neighbours;
}

// Returns the nodes in the order of removal, and leaves each with the neighbours that it had then.
// Among equals it takes one with few below it, which keeps long roads from becoming tall chains.
std::vector<uint32_t> RemoveByDegree(Neighbours& neighbours) {
  using Entry = std::tuple<size_t, uint32_t, uint32_t>;
  std::vector<uint32_t> height(neighbours.size());
  const auto entry = [&](uint32_t node) {
    return Entry(neighbours[node].size(), height[node], node);
  };
  std::priority_queue<Entry, std::vector<Entry>, std::greater<>> queue;
  for (uint32_t node = 0; node < neighbours.size(); ++node) queue.push(entry(node));
  std::vector<bool> removed(neighbours.size());
  std::vector<uint32_t> order;
  std::vector<uint32_t> joined;
  while (!queue.empty()) {
    const uint32_t node = std::get<2>(queue.top());
    const bool stale = removed[node] || queue.top() != entry(node);
    queue.pop();
    if (stale) continue;
    removed[node] = true;
    order.push_back(node);
    for (const uint32_t other : neighbours[node]) {
      joined.clear();
      std::ranges::set_union(neighbours[other], neighbours[node], std::back_inserter(joined));
      std::erase_if(joined, [&](uint32_t n) { return n == node || n == other; });
      neighbours[other] = joined;
      height[other] = std::max(height[other], height[node] + 1);
      queue.push(entry(other));
    }
  }
  return order;
}

}  // namespace

Contraction Contract(const Network& network) {
  Neighbours neighbours = UndirectedNeighbours(network);
  const std::vector<uint32_t> order = RemoveByDegree(neighbours);
  const auto root = static_cast<uint32_t>(order.size());  // Stands above all the others.
  std::vector<uint32_t> position(root);
  for (uint32_t i = 0; i < root; ++i) position[order[i]] = i;
  std::vector<uint32_t> parent(root, root);
  std::vector<uint32_t> size(root + 1, 1);
  for (const uint32_t node : order) {
    if (!neighbours[node].empty()) {
      parent[node] =
          std::ranges::min(neighbours[node], {}, [&](uint32_t n) { return position[n]; });
    }
    size[parent[node]] += size[node];
  }

  Contraction result{IdVector<NodeId, uint32_t>(root), Neighbours(root)};
  std::vector<uint32_t> unused_below(root + 1, root);
  for (const uint32_t node : std::views::reverse(order)) {
    const uint32_t rank = unused_below[parent[node]] - 1;
    unused_below[parent[node]] -= size[node];
    result.rank[NodeId(node)] = unused_below[node] = rank;
    for (uint32_t& other : neighbours[node]) other = result.rank[NodeId(other)];
    std::ranges::sort(neighbours[node]);
    result.above[rank] = std::move(neighbours[node]);
  }
  return result;
}

}  // namespace rollway
