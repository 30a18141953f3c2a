#include "core/learning/link_surroundings.h"

#include <algorithm>
#include <bit>
#include <queue>
#include <tuple>

#include "core/base/statistics.h"

namespace rollway {
namespace {

// These bound the work for one link and direction. Links with less of its traffic tell little.
constexpr size_t kMaxVisitedLinks = 200;
constexpr size_t kMaxNeighbours = 40;
constexpr float kMinShare = 0.02F;

struct Branch {
  LinkId link;
  float share = 0;
};
using Branches = IdVector<LinkId, std::vector<Branch>>;
using Places = IdVector<LinkId, int>;  // -1 for a link without a history.

void Summarize(const UsualProfiles& usual, size_t place, LinkSurroundings& link) {
  double vehicles = 0;
  double spread = 0;
  size_t counted = 0;
  std::vector<float> times;
  for (const DayType type : usual.day_types.types) {
    for (const UsualQuarter& quarter : usual.Days(type)[place]) {
      if (!std::isnan(quarter.vehicles)) {
        vehicles += quarter.vehicles;
        link.peak_vehicles = std::fmax(link.peak_vehicles, quarter.vehicles);
        ++counted;
      }
      if (std::isnan(quarter.travel_time)) continue;
      times.push_back(quarter.travel_time);
      spread += quarter.spread;
    }
  }
  if (counted > 0) link.mean_vehicles = static_cast<float>(vehicles / static_cast<double>(counted));
  if (times.empty()) return;
  link.mean_spread = static_cast<float>(spread / static_cast<double>(times.size()));
  link.free_time = Quantile(std::move(times), 0.25);
}

// Traffic divides as the branches' usual flows do, or as their capacities if one was not counted.
void SetShares(const Network& network, const Places& places,
               const std::vector<LinkSurroundings>& links, std::vector<Branch>& branches) {
  const bool counted = std::ranges::all_of(branches, [&](const Branch& branch) {
    return places[branch.link] >= 0 && links[places[branch.link]].mean_vehicles > 0;
  });
  float total = 0;
  for (Branch& branch : branches) {
    branch.share = counted ? links[places[branch.link]].mean_vehicles
                           : static_cast<float>(network.links()[branch.link].capacity);
    total += branch.share;
  }
  for (Branch& branch : branches) branch.share /= total;
}

// Follows the largest shares first.
void FindNeighbours(LinkId from, const Branches& branches, const Places& places,
                    std::span<std::vector<LinkSurroundings::Neighbour>> groups) {
  std::priority_queue<std::tuple<float, LinkId, unsigned>> open;
  open.emplace(1, from, 0);
  std::vector<LinkId> visited;
  size_t found = 0;
  while (!open.empty() && visited.size() < kMaxVisitedLinks && found < kMaxNeighbours) {
    auto [share, link, passed] = open.top();
    open.pop();
    if (std::ranges::find(visited, link) != visited.end()) continue;
    visited.push_back(link);
    if (link != from && places[link] >= 0) {
      groups[std::bit_width(passed++)].push_back({static_cast<uint32_t>(places[link]), share});
      ++found;
    }
    if (passed == 1U << (kNeighbourGroups - 1)) continue;
    for (const Branch& branch : branches[link]) {
      if (share * branch.share >= kMinShare) {
        open.emplace(share * branch.share, branch.link, passed);
      }
    }
  }
}

}  // namespace

std::vector<LinkSurroundings> DescribeSurroundings(const Network& network,
                                                   const UsualProfiles& usual) {
  std::vector<LinkSurroundings> links(usual.links.size());
  Places places(network.links().size(), -1);
  for (size_t place = 0; place < links.size(); ++place) {
    places[usual.links[place]] = static_cast<int>(place);
    Summarize(usual, place, links[place]);
  }
  Branches upstream(network.links().size());
  Branches downstream(network.links().size());
  for (const LinkId from : network.links().ids()) {
    for (const TurnId turn : network.TurnsFrom(from)) {
      const LinkId to = network.turns()[turn].to;
      if (network.links()[to].head == network.links()[from].tail) continue;
      downstream[from].push_back({to});
      upstream[to].push_back({from});
    }
  }
  size_t first_group = 0;
  for (Branches* side : {&upstream, &downstream}) {
    for (std::vector<Branch>& branches : *side) SetShares(network, places, links, branches);
    for (size_t place = 0; place < links.size(); ++place) {
      FindNeighbours(usual.links[place], *side, places,
                     std::span(links[place].neighbours).subspan(first_group, kNeighbourGroups));
    }
    first_group += kNeighbourGroups;
  }
  return links;
}

}  // namespace rollway
