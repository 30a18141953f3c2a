#include "core/calibration/candidate_paths.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <queue>
#include <set>
#include <span>

#include "core/base/random.h"
#include "core/base/statistics.h"
#include "core/calibration/sampling.h"
#include "core/calibration/trip_ends.h"
#include "core/routing/router.h"

namespace rollway {
namespace {

constexpr size_t kGravityPaths = 60000;
// Drivers see each link's time with an error of up to this share. Each origin is searched for
// several such drivers, as far as this many links in all allow.
constexpr double kPerceptionError = 0.4;
constexpr size_t kMaxDrivers = 8;
constexpr double kMaxSearchedLinks = 1e8;
constexpr size_t kEndsThroughLink = 6;
// A way through a counted link is e times less likely for each such share that it is a detour.
constexpr double kDetourScale = 0.2;

// The best ways from some links to all others, or with `backward` from all others to them. They
// cross as few borders of local areas as they can.
class PathTree {
 public:
  struct Step {
    LinkId link;
    float delay = 0;
  };
  using Steps = IdVector<LinkId, std::vector<Step>>;

  // A zone, with the link by which the tree first reaches it.
  struct Reached {
    ZoneId zone;
    LinkId link;
    Seconds time = 0;
  };

  // `start` is the node that the roots leave, if the ways start there rather than on them.
  template <class Cost>
  PathTree(const Router& router, const Steps& steps, NodeId Link::* far_end,
           std::span<const LinkId> roots, const Cost& cost, NodeId start = {})
      : parents_(steps.size()) {
    const Network& network = router.network();
    const auto penalty = [&](auto from, auto to) {
      return router.graph().areas().Borders(from, to) * LocalAreas::kBorderPenalty;
    };
    IdVector<LinkId, Seconds> times(steps.size(), kNever);
    IdVector<ZoneId, bool> seen(network.zones().size());
    using Entry = std::pair<Seconds, LinkId>;
    std::priority_queue<Entry, std::vector<Entry>, std::greater<>> open;
    for (const LinkId root : roots) {
      open.emplace(times[root] = cost(root) + (start.valid() ? penalty(start, root) : 0), root);
    }
    while (!open.empty()) {
      const auto [time, link] = open.top();
      open.pop();
      if (time > times[link]) continue;
      if (const ZoneId zone = network.ZoneOf(network.links()[link].*far_end);
          zone.valid() && !seen[zone]) {
        seen[zone] = true;
        zones_.push_back({zone, link, std::fmod(time, LocalAreas::kBorderPenalty)});
      }
      for (const Step& step : steps[link]) {
        const Seconds next = time + step.delay + cost(step.link) + penalty(link, step.link);
        if (next >= times[step.link]) continue;
        parents_[step.link] = link;
        open.emplace(times[step.link] = next, step.link);
      }
    }
    std::ranges::stable_sort(zones_, {}, &Reached::time);
  }

  const std::vector<Reached>& zones() const { return zones_; }  // Nearest first.

  std::vector<LinkId> ToRoot(LinkId link) const {
    std::vector<LinkId> links;
    for (; link.valid(); link = parents_[link]) links.push_back(link);
    return links;
  }

 private:
  IdVector<LinkId, LinkId> parents_;
  std::vector<Reached> zones_;
};

class CandidateFinder {
 public:
  CandidateFinder(const Network& network, const RoadFit& fit, uint64_t seed,
                  const Executor& executor)
      : network_(network),
        router_(network, executor),
        seed_(seed),
        weights_(WeighZones(fit)),
        forward_(network.links().size()),
        backward_(network.links().size()) {
    for (const LinkId link : network.links().ids()) {
      Average time;
      for (const MeasuredDay& day : fit.days) {
        for (const QuarterTraffic& traffic : day.traffic.links[link]) {
          if (!traffic.timed() || !traffic.counted()) continue;
          time.Add(traffic.travel_time - fit.contexts[link].control_delay,
                   traffic.vehicles * static_cast<double>(day.traffic.days));
        }
      }
      times_.Add(std::max(time.Or(0), network.links()[link].free_flow_time));
      for (const auto& arc : router_.graph().Arcs(router_.graph()[link], /*last_resort=*/false)) {
        forward_[link].push_back({arc.to, arc.mean_delay});
        backward_[arc.to].push_back({link, arc.mean_delay});
      }
    }
  }

  std::vector<CandidatePath> From(ZoneId origin) const {
    const size_t zones = network_.zones().size();
    const size_t drivers = std::clamp<size_t>(
        static_cast<size_t>(kMaxSearchedLinks / static_cast<double>(zones * times_.size())), 2,
        kMaxDrivers);
    const std::vector<NodeId>& nodes = network_.zones()[origin].nodes;
    std::map<std::vector<LinkId>, double> paths;
    for (size_t driver = 0; driver < drivers; ++driver) {
      const auto perceived = [&](LinkId link) {
        const double error =
            Uniform(seed_, Purpose("perception"), origin.value(), driver, link.value());
        return times_[link] * (1 + (kPerceptionError * ((2 * error) - 1)));
      };
      const NodeId start = nodes[driver * nodes.size() / drivers];
      const PathTree tree(router_, forward_, &Link::head, network_.LinksOut(start), perceived,
                          start);
      std::vector<double> trips = Attraction(tree, &NodeTripEnds::ends, origin);
      ThinWeights(trips, std::max<size_t>(2, kGravityPaths / zones / drivers),
                  Uniform(seed_, Purpose("destinations"), origin.value(), driver));
      for (size_t i = 0; i < trips.size(); ++i) {
        if (trips[i] == 0) continue;
        std::vector<LinkId> links = tree.ToRoot(tree.zones()[i].link);
        std::ranges::reverse(links);
        paths[links] += weights_[origin].starts * trips[i] / static_cast<double>(drivers);
      }
    }
    std::vector<CandidatePath> found;
    for (const auto& [links, weight] : paths) {
      if (weight > 0) found.push_back({links, weight});
    }
    return found;
  }

  std::vector<CandidatePath> Through(LinkId link) const {
    const auto time = [&](LinkId each) { return times_[each]; };
    const PathTree before(router_, backward_, &Link::tail, {&link, 1}, time);
    const PathTree after(router_, forward_, &Link::head, {&link, 1}, time);
    const auto choose = [&](const PathTree& tree, double NodeTripEnds::* end) {
      std::vector<double> shares = Attraction(tree, end, ZoneId());
      const double nearest = shares.empty() ? 0 : shares.front();
      ThinWeights(shares, kEndsThroughLink, Uniform(seed_, Purpose("ends"), link.value()));
      if (!shares.empty()) shares.front() = std::max(shares.front(), nearest);
      return shares;
    };
    const std::vector<double> origins = choose(before, &NodeTripEnds::starts);
    const std::vector<double> destinations = choose(after, &NodeTripEnds::ends);
    std::vector<CandidatePath> found;
    double total = 0;
    for (size_t from = 0; from < origins.size(); ++from) {
      for (size_t to = 0; origins[from] > 0 && to < destinations.size(); ++to) {
        const PathTree::Reached& end = after.zones()[to];
        if (destinations[to] == 0 || before.zones()[from].zone == end.zone) continue;
        std::vector<LinkId> links = before.ToRoot(before.zones()[from].link);
        const std::vector<LinkId> rest = after.ToRoot(end.link);
        links.insert(links.end(), rest.rbegin() + 1, rest.rend());
        if (Loops(links) || CutsThrough(links, link)) continue;
        const double detour = std::min(5.0, Detour(links, end.zone));
        found.push_back(
            {links, origins[from] * destinations[to] * std::exp(-detour / kDetourScale)});
        total += found.back().weight;
      }
    }
    for (CandidatePath& path : found) path.weight /= total;
    return found;
  }

 private:
  // The share of trips to or from each zone of the tree.
  std::vector<double> Attraction(const PathTree& tree, double NodeTripEnds::* end,
                                 ZoneId except) const {
    std::vector<double> shares;
    double total = 0;
    for (const PathTree::Reached& reached : tree.zones()) {
      const Seconds beyond_nearest = reached.time - tree.zones().front().time;
      total += shares.emplace_back(reached.zone == except
                                       ? 0
                                       : weights_[reached.zone].*end *
                                             std::exp(-beyond_nearest / kUsualTripTime));
    }
    for (double& share : shares) share = total > 0 ? share / total : 0;
    return shares;
  }

  bool Loops(std::span<const LinkId> links) const {
    std::set<NodeId> nodes = {network_.links()[links.front()].tail};
    return !std::ranges::all_of(
        links, [&](LinkId link) { return nodes.insert(network_.links()[link].head).second; });
  }

  // Whether `link` is in a local area that the trip along `links` can do without.
  bool CutsThrough(std::span<const LinkId> links, LinkId link) const {
    const LocalAreas& areas = router_.graph().areas();
    const LocalAreas::Area area = areas.Of(link);
    const NodeId first = network_.links()[links.front()].tail;
    const NodeId last = network_.links()[links.back()].head;
    return area != LocalAreas::kPublic && area != areas.Of(first) && area != areas.Of(last) &&
           areas.HasWayOut(first) && areas.HasWayIn(last);
  }

  double Detour(std::span<const LinkId> links, ZoneId destination) const {
    Seconds time = 0;
    for (const LinkId link : links) time += network_.links()[link].free_flow_time;
    const Seconds best =
        router_.FreeFlowTimesTo(destination)[network_.links()[links.front()].tail.value()];
    return std::max(0.0, time - best) / (best + kMinute);
  }

  const Network& network_;
  const Router router_;
  const uint64_t seed_;
  const IdVector<ZoneId, NodeTripEnds> weights_;
  IdVector<LinkId, Seconds> times_;  // The mean of its vehicles, without the junction's delay.
  PathTree::Steps forward_;
  PathTree::Steps backward_;
};

}  // namespace

CandidatePaths FindCandidatePaths(const Network& network, const RoadFit& fit, uint64_t seed,
                                  const Executor& executor) {
  const CandidateFinder finder(network, fit, seed, executor);
  std::vector<std::vector<CandidatePath>> by_origin(network.zones().size());
  executor.ForEach(by_origin.size(), [&](size_t origin, size_t /*worker*/) {
    by_origin[origin] = finder.From(ZoneId(origin));
  });
  CandidatePaths candidates;
  for (std::vector<CandidatePath>& paths : by_origin) {
    std::ranges::move(paths, std::back_inserter(candidates.gravity));
  }
  candidates.through.resize(network.links().size());
  executor.ForEach(network.links().size(), [&](size_t index, size_t /*worker*/) {
    const LinkId link(index);
    if (fit.readings[link] != nullptr) candidates.through[link] = finder.Through(link);
  });
  return candidates;
}

}  // namespace rollway
