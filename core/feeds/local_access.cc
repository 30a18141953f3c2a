#include "core/feeds/local_access.h"

#include <algorithm>
#include <vector>

namespace rollway::feeds {
namespace {

constexpr size_t kMaxLinksSought = 10'000;  // A way round that lies further off is none.

bool HasWayRound(const RoadIndex& roads, LinkId link, const std::set<LinkId>& closed) {
  const Network& network = roads.network();
  std::vector<LinkId> queue;
  std::set<LinkId> seen;
  const auto enter = [&](LinkId next) {
    if (roads.IsRoad(next) && !closed.contains(next) && seen.insert(next).second)
      queue.push_back(next);
  };
  for (const LinkId first : network.LinksOut(network.links()[link].tail)) enter(first);
  for (size_t i = 0; i < std::min(queue.size(), kMaxLinksSought); ++i) {
    if (network.links()[queue[i]].head == network.links()[link].head) return true;
    for (const TurnId turn : network.TurnsFrom(queue[i])) enter(network.turns()[turn].to);
  }
  return false;
}

}  // namespace

std::set<LinkId> ClosedToThroughTraffic(const RoadIndex& roads, const std::set<LinkId>& local) {
  const Network& network = roads.network();
  std::set<LinkId> closed;
  for (const LinkId id : local) {
    if (closed.contains(id)) continue;
    std::vector<LinkId> street = {id};
    for (const LinkId back : network.LinksOut(network.links()[id].head)) {
      if (network.links()[back].head == network.links()[id].tail && local.contains(back) &&
          !closed.contains(back)) {
        street.push_back(back);
      }
    }
    closed.insert(street.begin(), street.end());
    const auto avoidable = [&](LinkId link) { return HasWayRound(roads, link, closed); };
    if (std::ranges::all_of(street, avoidable)) continue;
    for (const LinkId link : street) closed.erase(link);
  }
  return closed;
}

}  // namespace rollway::feeds
