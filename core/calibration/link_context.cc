#include "core/calibration/link_context.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/base/statistics.h"
#include "core/network/signal_waits.h"
#include "core/routing/search_graph.h"

namespace rollway {
namespace {

// How far `to` is from leading straight on from `from`: the distance between their far ends falls
// short of the sum of their own by this share.
double Bend(const Network& network, const Link& from, const Link& to) {
  const auto apart = [&](NodeId a, NodeId b) {
    const Point p = network.nodes()[a].position.value_or(Point());
    const Point q = network.nodes()[b].position.value_or(Point());
    return std::hypot(p.x - q.x, p.y - q.y);
  };
  const double along = apart(from.tail, from.head) + apart(to.tail, to.head);
  return along > 0 ? 1 - (apart(from.tail, to.head) / along) : 0;
}

LinkId SameRoad(const Network& network, LinkId id, std::vector<LinkId> others, bool upstream) {
  const Link& link = network.links()[id];
  std::erase_if(others,
                [&](LinkId other) { return network.links()[other].freeway != link.freeway; });
  if (others.empty()) return {};
  return std::ranges::min(others, {}, [&](LinkId other_id) {
    const Link& other = network.links()[other_id];
    return std::pair(-std::min(other.lanes, link.lanes),
                     upstream ? Bend(network, other, link) : Bend(network, link, other));
  });
}

}  // namespace

double GreenShareOf(const Network& network, QueueId group) {
  double share = 0;
  for (const TurnId id : network.TurnsFrom(network.queues()[group].link)) {
    const Turn& turn = network.turns()[id];
    if (turn.queue != group || turn.last_resort) continue;
    share = std::max(share, GreatestGreenShare(network, turn));
  }
  return share > 0 ? share : 1;
}

IdVector<LinkId, LinkContext> DescribeLinks(const Network& network) {
  const SearchGraph graph(network);
  IdVector<LinkId, LinkContext> contexts(network.links().size());
  for (const LinkId id : network.links().ids()) {
    const Link& link = network.links()[id];
    Average delay;
    for (const SearchGraph::Arc& arc : graph.Arcs(graph[id], /*last_resort=*/false)) {
      if (network.links()[arc.to].head == link.tail) continue;
      contexts[id].after.push_back(arc.to);
      contexts[arc.to].before.push_back(id);
      delay.Add(arc.mean_delay, network.links()[arc.to].capacity);
    }
    contexts[id].control_delay = delay.Or(0);
    Average green;
    for (const QueueId group : network.LaneGroups(id)) {
      const Queue& queue = network.queues()[group];
      if (!queue.SharesCapacityWith().valid())
        green.Add(GreenShareOf(network, group), queue.capacity);
    }
    contexts[id].green_share = green.Or(1);
  }
  for (const LinkId id : network.links().ids()) {
    LinkContext& context = contexts[id];
    context.previous = SameRoad(network, id, context.before, /*upstream=*/true);
    context.next = SameRoad(network, id, context.after, /*upstream=*/false);
    if (context.after.empty()) continue;
    const Turn& main =
        network
            .turns()[network.FindTurn(id, context.next.valid() ? context.next : context.after[0])];
    context.controlled = context.green_share < 1 || main.has_foes;
  }
  return contexts;
}

}  // namespace rollway
