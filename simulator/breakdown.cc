#include "simulator/breakdown.h"

#include <algorithm>
#include <vector>

#include "simulator/current_times.h"
#include "simulator/merge.h"

namespace rollway::sim {
namespace {

// Leaves room for the headways that merging loses by chance.
constexpr double kSaturatedShare = 0.95;
// A queue that takes less than this to discharge is a bunch of flowing traffic. Marginal delays
// draw the same line.
constexpr Seconds kMinStandingQueue = 10;
// Bounds the search for a queue's tail: 10 km of 20 m links.
constexpr size_t kMaxLinksInQueue = 500;

const VehicleQueue& MainQueue(const Roads& roads, LinkId link) {
  return roads.queues[roads.QueueOf(roads.network().MainGroup(link))];
}

// The time between two vehicles over all the link's lanes, at the present capacity of its end.
Seconds ExitHeadway(const Roads& roads, LinkId link) {
  const Network& network = roads.network();
  return ToSeconds(MainQueue(roads, link).headway) *
         network.queues()[network.MainGroup(link)].capacity / network.links()[link].capacity;
}

// The vehicles that an ordinary red may hold; none without a signal.
double VehiclesInOneGreen(const Roads& roads, LinkId link) {
  const Network& network = roads.network();
  Seconds green = 0;
  for (const TurnId turn : network.TurnsFrom(link)) {
    if (!network.turns()[turn].signal.valid()) continue;
    for (const Signal* signal :
         network.signal_system().Timings(network.GroupOf(network.turns()[turn].signal))) {
      if (!signal->greens.empty()) green = std::max(green, signal->GreenShare() * signal->cycle);
    }
  }
  return green / ExitHeadway(roads, link);
}

// A link that is full of a queue which moves up a vehicle every `headway` delays each by its
// storage times what that adds to its own headway (Newell). Half of that counts as full. A link
// that is no wider than the bottleneck passes on a queue without any delay.
bool PassesQueueBack(const Roads& roads, LinkId link, Seconds headway, bool saturated, Tick now) {
  const Network& network = roads.network();
  const VehicleQueue& queue = MainQueue(roads, link);
  const Seconds excess = headway - (1 / network.links()[link].capacity);
  if (excess < ToSeconds(2)) return saturated;
  Tick spent =
      queue.last_exit > now - kMeasurementPeriod ? queue.last_exit - queue.last_entered : 0;
  if (!queue.slots.empty()) spent = std::max(spent, now - queue.slots[0].entered);
  const double storage = roads.entrance_extras[queue.entrance].storage *
                         network.links()[link].capacity /
                         network.queues()[queue.network_queue].capacity;
  return ToSeconds(spent - queue.run_time) >= storage * excess / 2;
}

}  // namespace

uint32_t QueuedOn(const Roads& roads, LinkId link, Tick now) {
  uint32_t queued = 0;
  for (const QueueId group : roads.network().LaneGroups(link)) {
    queued += roads.queues[roads.QueueOf(group)].Overdue(now);
  }
  return queued;
}

// A minute may hold any share of a signal's green, so there it is enough that nothing beyond the
// stop line held the vehicles up.
bool IsSaturated(const Roads& roads, LinkId link, uint32_t left, Tick now) {
  const VehicleQueueId id = roads.QueueOf(roads.network().MainGroup(link));
  const VehicleQueue& queue = roads.queues[id];
  if (!queue.signalled) {
    return (left + 1.0) * ToSeconds(queue.headway) >=
           kSaturatedShare * ToSeconds(kMeasurementPeriod);
  }
  const Tick held =
      roads.queue_extras[id].held + (queue.waits_at.valid() ? HeldSoFar(roads, id, now) : 0);
  return !queue.at_closure &&
         ToSeconds(held) <= (1 - kSaturatedShare) * ToSeconds(kMeasurementPeriod);
}

bool HasStandingQueue(const Roads& roads, LinkId link, bool saturated, Tick now) {
  const Network& network = roads.network();
  const Seconds headway = ExitHeadway(roads, link);
  // Just after a breakdown, the queue still stands where the undiminished capacity left it.
  const Seconds passing_headway =
      std::min(headway, 1 / (roads.exit_shares[link].capacity * network.links()[link].capacity));
  const double least = VehiclesInOneGreen(roads, link) + (kMinStandingQueue / headway);
  double queued = QueuedOn(roads, link, now);
  std::vector<LinkId> links = {link};
  for (size_t next = 0; queued <= least && next < std::min(links.size(), kMaxLinksInQueue);) {
    const LinkId to = links[next++];
    if (!PassesQueueBack(roads, to, saturated ? passing_headway : headway, saturated, now))
      continue;
    queued += roads.queues[roads.OriginQueue(to)].slots.size();
    for (const LinkId from : network.LinksIn(network.links()[to].tail)) {
      const TurnId turn = network.FindTurn(from, to);
      if (!turn.valid() || network.turns()[turn].last_resort) continue;
      if (std::ranges::find(links, from) != links.end()) continue;
      const double beyond_red = QueuedOn(roads, from, now) - VehiclesInOneGreen(roads, from);
      if (beyond_red < 0) continue;
      queued += beyond_red;
      links.push_back(from);
    }
  }
  return queued > least;
}

}  // namespace rollway::sim
