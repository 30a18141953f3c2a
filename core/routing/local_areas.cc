#include "core/routing/local_areas.h"

#include <algorithm>
#include <utility>

#include "core/network/reachability.h"

namespace rollway {

LocalAreas::LocalAreas(const Network& network) : network_(network) {
  if (std::ranges::none_of(network.links(), [](const Link& link) {
        return link.open && link.access >= LinkAccess::kDestination;
      })) {
    return;
  }
  NumberAreas();
  FindWaysInAndOut();
}

void LocalAreas::NumberAreas() {
  const IdVector<LinkId, Link>& links = network_.links();
  IdVector<NodeId, LinkAccess> most_public(network_.nodes().size(), LinkAccess::kPrivate);
  for (const Link& link : links) {
    if (!link.open || link.access == LinkAccess::kPartTime) continue;
    for (const NodeId end : {link.tail, link.head})
      most_public[end] = std::min(most_public[end], link.access);
  }
  of_link_.resize(links.size());
  of_node_.resize(network_.nodes().size());
  Area area = kPublic;
  std::vector<LinkId> pending;
  for (const LinkId first : links.ids()) {
    const LinkAccess access = links[first].access;
    if (!links[first].open || access < LinkAccess::kDestination || of_link_[first] != kPublic)
      continue;
    ++area;
    const auto join = [&](LinkId link) {
      if (links[link].access == access && std::exchange(of_link_[link], area) != area)
        pending.push_back(link);
    };
    for (join(first); !pending.empty();) {
      const Link& link = links[pending.back()];
      pending.pop_back();
      for (const NodeId end : {link.tail, link.head}) {
        if (most_public[end] != access || std::exchange(of_node_[end], area) == area) continue;
        std::ranges::for_each(network_.LinksIn(end), join);
        std::ranges::for_each(network_.LinksOut(end), join);
      }
    }
  }
}

void LocalAreas::FindWaysInAndOut() {
  const IdVector<LinkId, Link>& links = network_.links();
  const std::vector<LinkId> main = Reachability(network_).MainComponent(LinkAccess::kPublic);
  const auto spread = [&](IdVector<LinkId, char>& marked, const auto& for_each_neighbour) {
    marked.resize(links.size());
    std::vector<LinkId> reached = main;
    for (const LinkId link : reached) marked[link] = 1;
    while (!reached.empty()) {
      const LinkId link = reached.back();
      reached.pop_back();
      for_each_neighbour(link, [&](LinkId next) {
        if (links[next].access == LinkAccess::kPartTime) return;
        if ((Of(link) == kPublic || Of(next) == Of(link)) && std::exchange(marked[next], 1) == 0)
          reached.push_back(next);
      });
    }
  };
  spread(way_in_, [&](LinkId link, const auto& visit) {
    for (const TurnId turn : network_.TurnsFrom(link)) visit(network_.turns()[turn].to);
  });
  spread(way_out_, [&](LinkId link, const auto& visit) {
    for (const LinkId before : network_.LinksIn(links[link].tail)) {
      if (network_.FindTurn(before, link).valid()) visit(before);
    }
  });
}

bool LocalAreas::AnyOwn(NodeId node, std::span<const LinkId> links,
                        const IdVector<LinkId, char>& marked) const {
  return std::ranges::any_of(
      links, [&](LinkId link) { return marked[link] != 0 && Of(link) == Of(node); });
}

void AreaPermit::AllowAlong(const LocalAreas& areas, std::span<const LinkId> path,
                            bool starts_on_link) {
  const Network& network = areas.network();
  const auto allow_passing = [&](std::span<const LinkId> links, LinkId like) {
    for (const LinkId link : links) {
      if (network.links()[link].access != network.links()[like].access) continue;
      AllowEntering(areas.Of(link));
      AllowLeaving(areas.Of(link));
    }
  };
  if (!starts_on_link) AllowEntering(areas.Of(path.front()));
  for (size_t i = 1; i < path.size(); ++i) {
    const Area from = areas.Of(path[i - 1]);
    const Area to = areas.Of(path[i]);
    if (from == to) continue;
    AllowLeaving(from);
    AllowEntering(to);
    const NodeId node = network.links()[path[i]].tail;
    if (areas.HasWayIn(node) || areas.HasWayOut(node)) continue;
    if (to == LocalAreas::kPublic) allow_passing(network.LinksIn(node), path[i - 1]);
    if (from == LocalAreas::kPublic) allow_passing(network.LinksOut(node), path[i]);
  }
}

bool AreaPermit::Holds(const std::vector<Area>& areas, Area area) {
  return area == LocalAreas::kPublic || std::ranges::find(areas, area) != areas.end();
}

void AreaPermit::Add(Area area, std::vector<Area>& areas) {
  if (!Holds(areas, area)) areas.push_back(area);
}

}  // namespace rollway
