#include "core/network/reachability.h"

#include <deque>
#include <ranges>
#include <utility>

namespace rollway {
namespace {

// The links in the order in which a depth-first search along the turns is done with them. It
// leaves out those that are `seen` already.
std::vector<LinkId> FinishingOrder(const Network& network, IdVector<LinkId, char> seen) {
  std::vector<LinkId> order;
  std::vector<std::pair<LinkId, uint32_t>> stack;  // With how many of its turns have been taken.
  for (const LinkId root : seen.ids()) {
    if (std::exchange(seen[root], 1) == 0) stack.emplace_back(root, 0);
    while (!stack.empty()) {
      auto& [link, taken] = stack.back();
      const auto turns = network.TurnsFrom(link);
      if (taken == turns.size()) {
        order.push_back(link);
        stack.pop_back();
        continue;
      }
      const LinkId next = network.turns()[turns[taken++]].to;
      if (std::exchange(seen[next], 1) == 0) stack.emplace_back(next, 0);
    }
  }
  return order;
}

}  // namespace

Reachability::Reachability(const Network& network)
    : network_(network), feeders_(network.links().size()) {
  for (const LinkId link : network.links().ids()) {
    for (const TurnId turn : network.TurnsFrom(link)) {
      feeders_[network.turns()[turn].to].push_back(link);
    }
  }
}

IdVector<NodeId, uint64_t> Reachability::ToZones(uint32_t first) const {
  IdVector<LinkId, uint64_t> reaches(feeders_.size());
  IdVector<LinkId, char> waiting(feeders_.size());
  std::deque<LinkId> queue;
  const auto extend = [&](LinkId link, uint64_t zones) {
    if ((zones & ~reaches[link]) == 0) return;
    reaches[link] |= zones;
    if (std::exchange(waiting[link], 1) == 0) queue.push_back(link);
  };
  for (uint32_t bit = 0; bit < kZonesAtOnce && first + bit < network_.zones().size(); ++bit) {
    for (const NodeId node : network_.zones()[ZoneId(first + bit)].nodes) {
      for (const LinkId link : network_.LinksIn(node)) extend(link, uint64_t{1} << bit);
    }
  }
  for (; !queue.empty(); queue.pop_front()) {
    const LinkId link = queue.front();
    waiting[link] = 0;
    for (const LinkId feeder : feeders_[link]) extend(feeder, reaches[link]);
  }
  IdVector<NodeId, uint64_t> result(network_.nodes().size());
  for (const LinkId link : reaches.ids()) result[network_.links()[link].tail] |= reaches[link];
  return result;
}

// Kosaraju's algorithm.
std::vector<LinkId> Reachability::MainComponent(LinkAccess up_to) const {
  std::vector<LinkId> largest;
  IdVector<LinkId, char> placed;
  for (const Link& link : network_.links()) placed.Add(link.access > up_to ? 1 : 0);
  const std::vector<LinkId> order = FinishingOrder(network_, placed);
  for (const LinkId root : std::views::reverse(order)) {
    if (std::exchange(placed[root], 1) != 0) continue;
    std::vector<LinkId> component = {root};
    for (size_t i = 0; i < component.size(); ++i) {
      for (const LinkId feeder : feeders_[component[i]]) {
        if (std::exchange(placed[feeder], 1) == 0) component.push_back(feeder);
      }
    }
    if (component.size() > std::max<size_t>(1, largest.size())) largest = std::move(component);
  }
  return largest;
}

IdVector<NodeId, char> WellConnectedNodes(const Network& network, LinkAccess up_to) {
  IdVector<NodeId, char> connected(network.nodes().size());
  for (const LinkId link : Reachability(network).MainComponent(up_to))
    connected[network.links()[link].tail] = 1;
  return connected;
}

}  // namespace rollway
