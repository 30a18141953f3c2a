#include "core/routing/search_graph.h"

#include "core/network/signal_waits.h"

namespace rollway {
namespace {

SearchGraph::Arc MakeArc(const Network& network, const Turn& turn) {
  const Seconds wait = LeastWait(network, turn);
  return {turn.to, turn.queue, turn.delay, turn.delay + static_cast<float>(wait)};
}

}  // namespace

SearchGraph::SearchGraph(const Network& network) : areas_(network) {
  for (const LinkId id : network.links().ids()) {
    const Link& link = network.links()[id];
    bool at_border = false;
    const auto add_arcs = [&](bool last_resort) {
      for (const TurnId turn : network.TurnsFrom(id)) {
        if (network.turns()[turn].last_resort != last_resort) continue;
        const Arc& arc = arcs_.emplace_back(MakeArc(network, network.turns()[turn]));
        at_border |= areas_.Of(arc.to) != areas_.Of(id) ||
                     network.links()[arc.to].access == LinkAccess::kPartTime;
        plain_ &= arc.mean_delay == 0 && arc.queue == network.MainGroup(id);
      }
      return static_cast<uint32_t>(arcs_.size());
    };
    vertices_.Add({.first_arc = static_cast<uint32_t>(arcs_.size()),
                   .first_last_resort = add_arcs(false),
                   .end_arc = add_arcs(true),
                   .free_flow_time = static_cast<float>(link.free_flow_time),
                   .head = link.head,
                   .head_zone = network.ZoneOf(link.head),
                   .main_group = network.MainGroup(id),
                   .origin_queue = network.OriginQueue(id),
                   .split = network.LaneGroups(id).size() > 1,
                   .at_border = at_border});
  }
}

}  // namespace rollway
