#include "core/formats/sumo/edge_graph.h"

#include <algorithm>
#include <queue>
#include <tuple>
#include <utility>

namespace rollway {

SumoEdgeGraph::SumoEdgeGraph(const NetworkSpec& spec)
    : spec_(spec),
      out_(spec.nodes.size()),
      in_(spec.nodes.size()),
      turns_(spec.links.size()),
      passed_(spec.links.size()) {
  for (const Movement& movement : spec.movements) turns_[movement.from].push_back(&movement);
  for (const NodeId node : spec.nodes.ids()) junctions_[spec.nodes[node].id] = node;
  for (const LinkId id : spec.links.ids()) {
    const Link& link = spec.links[id];
    edges_[link.id] = id;
    if (!link.open) continue;
    out_[link.tail].push_back(id);
    in_[link.head].push_back(id);
  }
}

LinkId SumoEdgeGraph::FindEdge(std::string_view id) const {
  const auto found = edges_.find(id);
  return found == edges_.end() ? LinkId() : found->second;
}

NodeId SumoEdgeGraph::FindJunction(std::string_view id) const {
  const auto found = junctions_.find(id);
  return found == junctions_.end() ? NodeId() : found->second;
}

SumoEdgeGraph::Edges SumoEdgeGraph::Read(SumoXml& xml, pugi::xml_node node,
                                         const char* attribute) const {
  Edges links;
  for (const std::string_view id : Split(AttributeOf(node, attribute), " \t\n")) {
    const LinkId link = FindEdge(id);
    if (link.valid()) links.push_back(link);
    if (!link.valid()) xml.Fail(node, "the network has no edge " + Quoted(id));
  }
  return links;
}

SumoEdgeGraph::Edges SumoEdgeGraph::Search(const Edges& starts, const Edges& goals, bool moves_on) {
  // The time at the end of an edge, the edge, and the place in `reached` of the one before it.
  using Label = std::tuple<Seconds, LinkId, size_t>;
  constexpr size_t kNone = SIZE_MAX;
  std::priority_queue<Label, std::vector<Label>, std::greater<>> queue;
  std::vector<std::pair<LinkId, size_t>> reached;
  for (const LinkId link : starts) {
    if (spec_.links[link].open) queue.emplace(spec_.links[link].free_flow_time, link, kNone);
  }
  ++pass_;
  while (!queue.empty()) {
    const auto [time, link, before] = queue.top();
    queue.pop();
    const bool counts = !moves_on || before != kNone;
    if (counts && std::exchange(passed_[link], pass_) == pass_) continue;
    reached.emplace_back(link, before);
    if (counts && std::ranges::count(goals, link) > 0) {
      Edges route;
      for (size_t at = reached.size() - 1; at != kNone; at = reached[at].second) {
        route.push_back(reached[at].first);
      }
      std::ranges::reverse(route);
      return route;
    }
    for (const Movement* turn : turns_[link]) {
      if (passed_[turn->to] == pass_) continue;
      queue.emplace(time + turn->delay + spec_.links[turn->to].free_flow_time, turn->to,
                    reached.size() - 1);
    }
  }
  return {};
}

const SumoEdgeGraph::Edges& SumoEdgeGraph::Route(const std::vector<Edges>& waypoints,
                                                 bool moves_on) {
  const auto [known, added] = routes_.try_emplace({waypoints, moves_on});
  Edges& route = known->second;
  for (size_t i = 1; added && i < waypoints.size(); ++i) {
    const bool still = route.size() <= 1 && i + 1 == waypoints.size();
    const Edges leg =
        Search(i == 1 ? waypoints[0] : Edges{route.back()}, waypoints[i], moves_on && still);
    if (leg.empty()) return route = {};
    route.insert(route.end(), leg.begin() + (i == 1 ? 0 : 1), leg.end());
  }
  return route;
}

std::span<const LinkId> SumoEdgeGraph::StretchForCars(std::span<const LinkId> route) const {
  std::span<const LinkId> longest;
  Metres most = -1;
  Metres length = 0;
  for (size_t first = 0, i = 0; i < route.size(); ++i) {
    if (i > 0 && std::ranges::count(turns_[route[i - 1]], route[i], &Movement::to) == 0) {
      first = i;
      length = 0;
    }
    length += spec_.links[route[i]].length;
    if (!spec_.links[route[i]].open || length <= most) continue;
    most = length;
    longest = route.subspan(first, i - first + 1);
  }
  return longest;
}

bool SumoEdgeGraph::HasLoop(std::span<const LinkId> route) {
  ++pass_;
  const auto again = [&](LinkId link) { return std::exchange(passed_[link], pass_) == pass_; };
  return spec_.links[route.front()].tail == spec_.links[route.back()].head ||
         std::ranges::any_of(route, again);
}

}  // namespace rollway
