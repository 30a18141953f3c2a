#include "simulator/clusters.h"

#include <array>
#include <vector>

namespace rollway::sim {
namespace {

// Long steps visit each cluster less often; large clusters have deeper event trees and share out
// less evenly among threads.
constexpr std::array kSteps = {30, 15, 10, 6, 5, 3, 2, 1};
constexpr double kMaxLinksInTypicalCluster = 100;

// Appends to `found` the nodes not yet `seen` that links passing `joins` connect to `first`,
// whichever way they run, breadth first.
template <class Joins>
void Spread(const Network& network, NodeId first, Joins joins, IdVector<NodeId, bool>& seen,
            std::vector<NodeId>& found) {
  const auto reach = [&](NodeId node) {
    if (!seen[node]) found.push_back(node);
    seen[node] = true;
  };
  size_t next = found.size();
  for (reach(first); next < found.size(); ++next) {
    const NodeId node = found[next];
    for (const LinkId link : network.LinksOut(node)) {
      if (joins(link)) reach(network.links()[link].head);
    }
    for (const LinkId link : network.LinksIn(node)) {
      if (joins(link)) reach(network.links()[link].tail);
    }
  }
}

// All nodes, in waves that start at an edge of each connected part.
std::vector<NodeId> InWaves(const Network& network) {
  const auto any = [](LinkId /*link*/) { return true; };
  IdVector<NodeId, bool> probed(network.nodes().size());
  IdVector<NodeId, bool> placed(network.nodes().size());
  std::vector<NodeId> probe;
  std::vector<NodeId> order;
  for (const NodeId node : network.nodes().ids()) {
    if (probed[node]) continue;
    Spread(network, node, any, probed, probe);
    Spread(network, probe.back(), any, placed, order);
  }
  return order;
}

Clusters Group(const Network& network, const IdVector<LinkId, Tick>& lags,
               const std::vector<NodeId>& order, Tick step) {
  Clusters clusters{.step = step, .of = IdVector<NodeId, ClusterId>(order.size())};
  IdVector<NodeId, bool> seen(order.size());
  std::vector<NodeId> members;
  for (const NodeId first : order) {
    if (seen[first]) continue;
    members.clear();
    Spread(network, first, [&](LinkId link) { return lags[link] < step; }, seen, members);
    for (const NodeId node : members) clusters.of[node] = ClusterId(clusters.count);
    ++clusters.count;
  }
  return clusters;
}

// The size of the cluster in which a link picked at random ends.
double TypicalSize(const Network& network, const Clusters& clusters) {
  IdVector<ClusterId, double> sizes(clusters.count);
  for (const Link& link : network.links()) sizes[clusters.of[link.head]] += 1;
  double squares = 0;
  for (const double size : sizes) squares += size * size;
  return squares / std::max<double>(1, network.links().size());
}

}  // namespace

Clusters FindClusters(const Network& network, const IdVector<LinkId, Tick>& lags, Tick step) {
  const std::vector<NodeId> order = InWaves(network);
  if (step > 0) return Group(network, lags, order, step);
  Clusters clusters;
  for (const int seconds : kSteps) {
    clusters = Group(network, lags, order, seconds * kTicksPerSecond);
    if (TypicalSize(network, clusters) <= kMaxLinksInTypicalCluster) break;
  }
  return clusters;
}

}  // namespace rollway::sim
