#include "core/guidance/diversion_counts.h"

#include <algorithm>
#include <functional>
#include <optional>
#include <queue>
#include <span>

namespace rollway {
namespace {

constexpr size_t kMaxSites = 8;
constexpr Seconds kSameTime = 1e-3;

// Free-flow times from entering each link to entering `site`, or else from leaving `site` to
// leaving each link.
IdVector<LinkId, Seconds> TimesAround(const Network& network, LinkId site, bool towards) {
  IdVector<LinkId, Seconds> times(network.links().size(), kNever);
  using Entry = std::pair<Seconds, LinkId>;
  std::priority_queue<Entry, std::vector<Entry>, std::greater<>> open;
  open.emplace(times[site] = 0, site);
  while (!open.empty()) {
    const auto [time, id] = open.top();
    open.pop();
    if (time > times[id]) continue;
    const Link& link = network.links()[id];
    for (const LinkId next : towards ? network.LinksIn(link.tail) : network.LinksOut(link.head)) {
      const TurnId turn = towards ? network.FindTurn(next, id) : network.FindTurn(id, next);
      const Seconds reached = time + network.links()[next].free_flow_time;
      if (!turn.valid() || network.turns()[turn].last_resort || reached >= times[next]) continue;
      open.emplace(times[next] = reached, next);
    }
  }
  return times;
}

struct Bypass {
  std::span<const LinkId> links;
  Seconds to_site = 0;  // From the trip's start, on the quicker way.
};

// One link or one closed turn of the incident, with the quickest ways to and from it.
class IncidentSite {
 public:
  // For a link, `first` and `last` are the same.
  IncidentSite(const Network& network, LinkId first, LinkId last)
      : links_(network.links()),
        network_(network),
        length_(links_[first].free_flow_time + (first != last ? links_[last].free_flow_time : 0)),
        to_(TimesAround(network, first, /*towards=*/true)),
        from_(TimesAround(network, last, /*towards=*/false)) {}

  // The part of `path` that a way through the site would beat, if any does.
  std::optional<Bypass> BypassOn(std::span<const LinkId> path) const {
    Seconds driven = 0;
    Seconds to_site = Least(to_, network_.LinksOut(links_[path.front()].tail));
    size_t leaves = 0;
    Seconds best = 0;
    std::optional<Bypass> bypass;
    for (size_t i = 0; i < path.size(); ++i) {
      const Seconds by_this = driven + to_[path[i]];
      driven += links_[path[i]].free_flow_time;
      const Seconds onward = i + 1 < path.size()
                                 ? from_[path[i + 1]] - links_[path[i + 1]].free_flow_time
                                 : Least(from_, network_.LinksIn(links_[path[i]].head));
      if (const Seconds extra = to_site + length_ + onward - driven; extra < best - kSameTime) {
        best = extra;
        bypass = {path.subspan(leaves, i + 1 - leaves), to_site};
      }
      if (by_this <= to_site + kSameTime) {
        to_site = by_this;
        leaves = i + 1;
      }
    }
    return bypass;
  }

 private:
  static Seconds Least(const IdVector<LinkId, Seconds>& times, std::span<const LinkId> links) {
    Seconds least = kNever;
    for (const LinkId link : links) least = std::min(least, times[link]);
    return least;
  }

  const IdVector<LinkId, Link>& links_;
  const Network& network_;
  Seconds length_;
  IdVector<LinkId, Seconds> to_;
  IdVector<LinkId, Seconds> from_;
};

// The free-flow time until the path meets a closure that holds at time zero, or kNever.
Seconds TimeToClosure(const Network& network, Path path, const SupplyOverlay& overlay) {
  Seconds time = 0;
  LinkId from;
  for (const LinkId link : path) {
    if (overlay.Closed({std::exchange(from, link), link}, 0)) return time;
    time += network.links()[link].free_flow_time;
  }
  return kNever;
}

}  // namespace

Diversions FindDiversions(const Network& network, const Plan& plan, const SupplyChange& incident,
                          Seconds now) {
  const SupplyChange all_closed{
      .links = incident.links, .closed_turns = incident.closed_turns, .remaining_capacity = 0};
  const SupplyOverlay overlay(network, {&all_closed, 1});
  std::vector<TurnEnds> places = incident.closed_turns;
  for (const LinkId link : incident.links) places.push_back({link, link});
  std::vector<IncidentSite> sites;
  const size_t count = std::min(kMaxSites, places.size());
  sites.reserve(count);
  for (size_t i = 0; i < count; ++i) {
    const auto [first, last] = places[i * places.size() / count];
    sites.emplace_back(network, first, last);
  }

  Diversions diversions;
  IdVector<LinkId, uint64_t> volumes(network.links().size());
  const uint32_t present = plan.IntervalAt(std::max(now, plan.start));
  for (const PlannedPath& planned : plan.paths) {
    const Seconds depart = plan.IntervalStart(planned.interval) + (plan.interval / 2);
    if (planned.interval < present || depart >= incident.end || planned.path.empty()) continue;
    const auto meets = [&](Seconds after) {
      return depart + after >= incident.start && depart + after < incident.end;
    };
    if (const Seconds after = TimeToClosure(network, planned.path, overlay); after != kNever) {
      if (meets(after)) diversions.through += planned.vehicles;
      continue;
    }
    for (const IncidentSite& site : sites) {
      const std::optional<Bypass> bypass = site.BypassOn(planned.path.links());
      if (!bypass || !meets(bypass->to_site)) continue;
      diversions.around += planned.vehicles;
      for (const LinkId link : bypass->links) volumes[link] += planned.vehicles;
      break;
    }
  }
  for (const LinkId link : volumes.ids()) {
    if (volumes[link] > 0) diversions.links.emplace_back(link, volumes[link]);
  }
  std::ranges::stable_sort(diversions.links, std::greater(), &std::pair<LinkId, uint64_t>::second);
  return diversions;
}

}  // namespace rollway
