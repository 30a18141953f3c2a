#include "simulator/link_model.h"

#include <algorithm>
#include <cmath>

namespace rollway::sim {
namespace {

// Whole vehicles pass a junction in runs, where a continuous flow would be evenly mixed. Unless
// the links on either side can absorb such a run, it wastes capacity that nobody else uses.
constexpr int32_t kRun = 3;
// A group holds at least this many times the vehicles on it when it flows freely at capacity.
constexpr double kMinJamOverCritical = 1.25;
constexpr double kMaxStorage = 1e9;

struct Joints {
  LinkId only_next;  // Valid where a link has exactly one way on.
  int feeders = 0;
  bool after_fork = false;
};

IdVector<LinkId, Joints> FindJoints(const Network& network) {
  IdVector<LinkId, Joints> joints(network.links().size());
  for (const LinkId link : network.links().ids()) {
    const auto allowed = [&](TurnId turn) { return !network.turns()[turn].last_resort; };
    const auto ways = std::ranges::count_if(network.TurnsFrom(link), allowed);
    for (const TurnId turn : network.TurnsFrom(link)) {
      if (!allowed(turn)) continue;
      const LinkId to = network.turns()[turn].to;
      if (ways == 1) joints[link].only_next = to;
      joints[to].feeders += 1;
      joints[to].after_fork |= ways > 1;
    }
  }
  return joints;
}

// `spare` places stay free when the group flows at capacity. `carry` is the storage that rounding
// has left over along the road so far.
GroupModel ModelGroup(const Network& network, QueueId id, int32_t spare, double& carry) {
  const Queue& group = network.queues()[id];
  Seconds turn_delay = 0;
  for (const TurnId turn : network.TurnsFrom(group.link)) {
    if (network.HostOf(network.turns()[turn].queue) != id) continue;
    turn_delay = std::max<Seconds>(turn_delay, network.turns()[turn].delay);
  }
  const Link& link = network.links()[group.link];
  const Seconds crossing = link.free_flow_time + link.slowdown + turn_delay;
  const double least = std::ceil(kMinJamOverCritical * group.capacity * crossing) + spare;
  const double storage =
      std::min(kMaxStorage, std::max({1.0, least, std::round(group.storage + carry)}));
  carry = std::clamp(group.storage + carry - storage, -1.0, 1.0);
  const Tick round_trip = ToTicks((storage - spare) * ToSeconds(Headway(group.capacity)));
  return {static_cast<int32_t>(storage), std::max<Tick>(0, round_trip - ToTicks(crossing))};
}

}  // namespace

IdVector<QueueId, GroupModel> ModelGroups(const Network& network) {
  const IdVector<LinkId, Joints> joints = FindJoints(network);
  IdVector<QueueId, GroupModel> models(network.lane_group_count());
  IdVector<LinkId, bool> done(network.links().size());
  const auto continues = [&](LinkId link) {
    return joints[link].feeders == 1 && !joints[link].after_fork;
  };
  const auto model_road = [&](LinkId link) {
    double carry = 0;
    while (link.valid() && !done[link] && network.links()[link].open) {
      done[link] = true;
      const auto apart = [&](QueueId group) {
        return network.HostOf(group) != network.MainGroup(link);
      };
      const bool forked =
          joints[link].after_fork || std::ranges::any_of(network.LaneGroups(link), apart);
      const LinkId next = joints[link].only_next;
      const bool plain_end = next.valid() ? continues(next) : network.TurnsFrom(link).empty();
      for (const QueueId group : network.LaneGroups(link)) {
        const QueueId host = network.queues()[group].host;
        models[group] = host.valid()
                            ? models[host]
                            : ModelGroup(network, group, forked || !plain_end ? kRun : 0, carry);
        models[group].burst = forked ? kRun : 0;
      }
      link = plain_end ? next : LinkId();
    }
  };
  for (const LinkId link : network.links().ids()) {
    if (!continues(link)) model_road(link);
  }
  for (const LinkId link : network.links().ids()) model_road(link);  // Rings with no way in.
  return models;
}

}  // namespace rollway::sim
