#include "core/calibration/demand_fit.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/calibration/count_fit.h"

namespace rollway {
namespace {

// An uncounted lane group is kept to this share of its capacity, and of what it was found to let
// out. One that needs gaps in other traffic starts at the second share.
constexpr double kShareOfCapacity = 0.9;
constexpr double kShareWithFoes = 0.6;
// A jam may have had another cause, so the first leaves a group this share of its highest load, the
// second the square of it, and so on.
constexpr double kLeftAfterJam = 0.7;
constexpr double kNearLimit = 0.85;
constexpr double kNegligibleVehicles = 1e-4;
constexpr int kNoTarget = -1;

// When the vehicles that set out as each quarter begins are at some place on their path.
using Passings = std::array<Seconds, kQuartersInDay + 1>;

// Calls `visit(link, lane group, entering, leaving)` along a path.
template <class Visit>
void Drive(const Network& network, const CrossingTimes& times, std::span<const LinkId> links,
           const Visit& visit) {
  Passings leaving;
  for (size_t quarter = 0; quarter < leaving.size(); ++quarter) {
    leaving[quarter] = StartOfQuarter(quarter);
  }
  for (size_t i = 0; i < links.size(); ++i) {
    const Passings entering = leaving;
    for (Seconds& time : leaving) time = times[links[i]].Leaves(time);
    const QueueId group = i + 1 < links.size()
                              ? network.turns()[network.FindTurn(links[i], links[i + 1])].queue
                              : network.MainGroup(links[i]);
    visit(links[i], group, entering, leaving);
  }
}

// Whether any of a lane group's turns has the rule.
bool HasRules(const Network& network, QueueId group, bool Turn::* rule) {
  return std::ranges::any_of(network.TurnsFrom(network.queues()[group].link), [&](TurnId turn) {
    return network.turns()[turn].queue == group && network.turns()[turn].*rule;
  });
}

// Calls `visit(quarter, share)` for each quarter that [from, to) overlaps.
template <class Visit>
void ShareOut(Seconds from, Seconds to, const Visit& visit) {
  to = std::max(to, from + 1);
  const double per_second = 1 / (to - from);
  for (auto quarter = static_cast<size_t>(from / kQuarter); from < to; ++quarter) {
    const Seconds next = std::min(to, StartOfQuarter(quarter + 1));
    visit(quarter % kQuartersInDay, static_cast<float>((next - from) * per_second));
    from = next;
  }
}

}  // namespace

DemandFit::DemandFit(const Network& network, const RoadFit& fit, const MeasuredDay& day,
                     std::vector<PathFlow> flows, bool trust_guess)
    : fit_(fit),
      day_(day),
      flows_(std::move(flows)),
      awaits_trusted_loads_(trust_guess),
      groups_(network.lane_group_count()),
      count_multipliers_(network.links().size()) {
  IdVector<LinkId, double> exit_shares(network.links().size(), 1);
  for (const Bottleneck& bottleneck : fit.spec.bottlenecks.all) {
    exit_shares[bottleneck.link] = bottleneck.capacity / network.links()[bottleneck.link].capacity;
  }
  for (const QueueId id : groups_.ids()) {
    const Queue& group = network.queues()[id];
    // A link between counted ones carries what they do, even at its capacity.
    const double seen = fit.links[group.link].highest_flow * group.capacity /
                        std::max(1e-9, network.links()[group.link].capacity);
    const double share = HasRules(network, id, &Turn::has_foes) ? kShareWithFoes : kShareOfCapacity;
    groups_[id].limit = kQuarter * std::max(seen, share * group.capacity * exit_shares[group.link] *
                                                      GreenShareOf(network, id));
  }
}

void DemandFit::Fit(const Network& network, const CrossingTimes& times) {
  for (Group& group : groups_) group.cuts += std::exchange(group.newly_cut, false) ? 1 : 0;
  FindLoads(network, times);
  if (std::exchange(awaits_trusted_loads_, false)) {
    for (Group& group : groups_) {
      group.least_limit = 1.1 * std::ranges::max(group.load);
      group.limit = std::max(group.limit, group.least_limit);
    }
  }
  BoundLoadedGroups(network);
  for (int round = 0; round < 3; ++round) {
    Solve(network, times);
    FindLoads(network, times);
    if (!BoundLoadedGroups(network)) break;
  }
}

ByQuarter<double> DemandFit::Leaving(const Network& network, LinkId link) const {
  ByQuarter<double> vehicles{};
  for (const QueueId id : network.LaneGroups(link)) {
    if (network.queues()[id].host.valid()) continue;
    for (const size_t quarter : kQuarters) vehicles[quarter] += groups_[id].load[quarter];
  }
  return vehicles;
}

bool DemandFit::Limit(const Network& network, LinkId link, size_t quarter, double vehicles) {
  const auto pressure = [&](QueueId id) { return groups_[id].load[quarter] / groups_[id].limit; };
  const QueueId busiest = std::ranges::max(network.LaneGroups(link), {}, pressure);
  const bool gives_way = HasRules(network, busiest, &Turn::has_foes) ||
                         HasRules(network, busiest, &Turn::yields) ||
                         fit_.contexts[link].controlled;
  // A road that is free to go and far from its capacity was held up by something else.
  if (IsCounted(network, busiest, quarter) || (!gives_way && pressure(busiest) < kNearLimit))
    return false;
  Group& group = groups_[busiest];
  const double load = Leaving(network, link)[quarter];
  const double passed = group.load[quarter] * (load > 0 ? vehicles / load : 0);
  const double limit =
      std::max({group.least_limit, kShareOfCapacity * passed,
                std::pow(kLeftAfterJam, group.cuts + 1) * std::ranges::max(group.load), 1.0});
  if (limit >= 0.98 * std::min<double>(group.limit, std::ranges::max(group.load))) return false;
  group.limit = limit;
  group.newly_cut = true;
  return true;
}

bool DemandFit::IsCounted(const Network& network, QueueId group, size_t quarter) const {
  const LinkId link = network.queues()[group].link;
  return day_.counts.links[link][quarter].counted() && !network.queues()[group].host.valid() &&
         std::ranges::all_of(network.LaneGroups(link),
                             [&](QueueId other) { return network.HostOf(other) == group; });
}

void DemandFit::FindLoads(const Network& network, const CrossingTimes& times) {
  for (Group& group : groups_) group.load.fill(0);
  for (const PathFlow& flow : flows_) {
    Drive(
        network, times, flow.links,
        [&](LinkId /*link*/, QueueId group, const Passings& /*entering*/, const Passings& leaving) {
          const QueueId host = network.queues()[group].host;
          for (const size_t departure : kQuarters) {
            if (flow.vehicles[departure] < kNegligibleVehicles) continue;
            ShareOut(leaving[departure], leaving[departure + 1], [&](size_t quarter, float share) {
              groups_[group].load[quarter] += share * flow.vehicles[departure];
              if (host.valid()) groups_[host].load[quarter] += share * flow.vehicles[departure];
            });
          }
        });
  }
}

bool DemandFit::BoundLoadedGroups(const Network& network) {
  bool any = false;
  for (const QueueId id : groups_.ids()) {
    Group& group = groups_[id];

    for (const size_t quarter : kQuarters) {
      if (group.load[quarter] <= kNearLimit * group.limit || IsCounted(network, id, quarter))
        continue;
      any |= !std::exchange(group.bounded, true) && std::ranges::max(group.load) > group.limit;
    }
  }
  return any;
}

void DemandFit::Solve(const Network& network, const CrossingTimes& times) {
  CountFit problem;
  std::vector<float*> multipliers;
  const auto add_target = [&](bool upper_bound, float& multiplier) {
    problem.targets.push_back({0, upper_bound, multiplier});
    multipliers.push_back(&multiplier);
  };
  ByQuarter<int> none;
  none.fill(kNoTarget);
  // A reading of an hour is one target, since it does not say which of its quarters had what.
  IdVector<LinkId, ByQuarter<int>> count_targets(network.links().size(), none);
  for (const LinkId link : count_targets.ids()) {
    if (fit_.readings[link] == nullptr) continue;
    const auto span =
        static_cast<size_t>(std::max(1.0, std::round(fit_.readings[link]->period / kQuarter)));
    for (const size_t quarter : kQuarters) {
      const QuarterTraffic& traffic = day_.counts.links[link][quarter];
      if (!traffic.counted()) continue;
      if (quarter % span == 0 || count_targets[link][quarter - 1] == kNoTarget) {
        add_target(false, count_multipliers_[link][quarter]);
      }
      problem.targets.back().vehicles += traffic.vehicles;
      count_targets[link][quarter] = static_cast<int>(problem.targets.size()) - 1;
    }
  }
  IdVector<QueueId, ByQuarter<int>> bound_targets(groups_.size(), none);
  for (const QueueId id : groups_.ids()) {
    Group& group = groups_[id];
    for (size_t quarter = 0; group.bounded && quarter < kQuartersInDay; ++quarter) {
      if (IsCounted(network, id, quarter) ||
          (group.load[quarter] < group.limit / 2 && group.multipliers[quarter] == 0)) {
        continue;
      }
      bound_targets[id][quarter] = static_cast<int>(problem.targets.size());
      add_target(true, group.multipliers[quarter]);
      problem.targets.back().vehicles = group.limit;
    }
  }

  const auto guess_of = [](const PathFlow& flow, size_t first) {
    return flow.guess[first] * static_cast<double>(flow.step);
  };
  std::vector<std::pair<const ByQuarter<int>*, Passings>> places;
  for (const PathFlow& flow : flows_) {
    places.clear();
    Drive(network, times, flow.links,
          [&](LinkId link, QueueId group, const Passings& entering, const Passings& leaving) {
            for (const QueueId each : {group, network.queues()[group].host}) {
              if (each.valid() && groups_[each].bounded)
                places.emplace_back(&bound_targets[each], leaving);
            }
            if (fit_.readings[link] == nullptr) return;
            const double early = std::min(
                1.0, fit_.readings[link]->setback / std::max(1.0, network.links()[link].length));
            Passings& passing = places.emplace_back(&count_targets[link], leaving).second;
            for (size_t i = 0; i < passing.size(); ++i)
              passing[i] -= early * (leaving[i] - entering[i]);
          });
    for (size_t first = 0; first < kQuartersInDay; first += flow.step) {
      if (guess_of(flow, first) < kNegligibleVehicles) continue;
      problem.AddTrips(guess_of(flow, first));
      for (const auto& [targets, passing] : places) {
        for (size_t departure = first; departure < first + flow.step; ++departure) {
          ShareOut(passing[departure], passing[departure + 1],
                   [&, &targets = *targets](size_t quarter, float share) {
                     if (targets[quarter] == kNoTarget) return;
                     problem.Pass(targets[quarter], share / static_cast<float>(flow.step));
                   });
        }
      }
    }
  }

  const std::vector<double> vehicles = problem.Solve();
  auto next = vehicles.begin();
  for (PathFlow& flow : flows_) {
    for (size_t first = 0; first < kQuartersInDay; first += flow.step) {
      const double total = guess_of(flow, first) < kNegligibleVehicles ? 0 : *next++;
      std::fill_n(flow.vehicles.begin() + first, flow.step,
                  static_cast<float>(total / static_cast<double>(flow.step)));
    }
  }
  for (size_t i = 0; i < multipliers.size(); ++i) {
    *multipliers[i] = static_cast<float>(problem.targets[i].multiplier);
  }
}

}  // namespace rollway
