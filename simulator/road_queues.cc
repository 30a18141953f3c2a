#include "simulator/road_queues.h"

#include <cmath>

namespace rollway::sim {
namespace {

IdVector<LinkId, Tick> Lags(const Network& network, const IdVector<QueueId, GroupModel>& models) {
  IdVector<LinkId, Tick> lags;
  for (const LinkId link : network.links().ids()) {
    Tick lag = ToTicks(network.links()[link].free_flow_time);
    for (const QueueId group : network.LaneGroups(link)) lag = std::min(lag, models[group].wave);
    lags.Add(lag);
  }
  return lags;
}

}  // namespace

Roads::Roads(const Network& network, Tick step) : network_(network), models_(ModelGroups(network)) {
  clusters_ = FindClusters(network, Lags(network, models_), step);
  PlaceQueues();
  PlaceEntrances();
  DescribeTurns();
  signals = network.signals();
  for (const VehicleQueueExtra& extra : queue_extras) first_green_share_.Add(extra.green_share);
  Calibrate();
}

void Roads::PlaceEntrances() {
  entrances.resize(network_.links().size());
  entrance_extras.resize(network_.links().size());
  for (const QueueId group : models_.ids()) {
    const Queue& spec = network_.queues()[group];
    const Link& link = network_.links()[spec.link];
    VehicleQueue& queue = queues[queue_of_[group]];
    queue.entrance_cluster = clusters_.of[link.tail];
    queue.wave = models_[group].wave;
    if (spec.host.valid()) {
      VehicleQueue& host = queues[queue_of_[spec.host]];
      queue.entrance = host.entrance;
      queue.shares_lanes = host.shares_lanes = true;
      entrances[host.entrance].has_side_groups = true;
      ++queue_extras[queue_of_[spec.host]].side_groups;
      continue;
    }
    const EntranceId main(spec.link.value());
    queue.entrance = main;
    if (group != network_.MainGroup(spec.link)) {
      queue.entrance = entrances.Add({});
      entrance_extras.Add({});
    }
    Entrance& entrance = entrances[queue.entrance];
    entrance.queue = queue_of_[group];
    entrance.split = network_.LaneGroups(spec.link).size() > 1;
    const auto out = network_.LinksOut(link.tail);
    const auto rank = static_cast<uint32_t>(std::ranges::find(out, spec.link) - out.begin());
    entrance_extras[queue.entrance] = {.main = main, .rank = rank};
  }
}

// The waves stay as they are, since the clusters were chosen from them. A group that is made slower
// or wider gets the storage that it then needs to carry its capacity.
void Roads::Calibrate() {
  for (const QueueId group : models_.ids()) {
    const Queue& spec = network_.queues()[group];
    const Link& link = network_.links()[spec.link];
    const GroupCalibration own = CalibrationOf(group);
    VehicleQueue& queue = queues[queue_of_[group]];
    queue.run_time = link.open ? ToTicks(link.free_flow_time + own.added) : 0;
    queue.slowdown = 0;
    if (spec.host.valid()) continue;
    Entrance& entrance = entrances[queue.entrance];
    entrance.headway = link.open ? Headway(Intake(spec.link)) : 0;
    entrance.catch_up_time = models_[group].burst * entrance.headway;
    const Seconds round_trip = link.free_flow_time + link.slowdown + ToSeconds(queue.wave);
    const double share = own.capacity * first_green_share_[queue_of_[group]];
    const double more = spec.capacity * ((share * (round_trip + own.added)) - round_trip);
    entrance_extras[queue.entrance].storage =
        models_[group].storage +
        (more > 0 ? static_cast<int32_t>(std::min(std::ceil(more), 1e9)) : 0);
  }
}

VehiclesPerSecond Roads::Intake(LinkId link) const {
  double widest = 1;
  if (!calibration_.empty()) {
    for (const QueueId group : network_.LaneGroups(link)) {
      widest = std::max(widest, calibration_[group].capacity);
    }
  }
  return network_.links()[link].capacity * widest;
}

NodeId Roads::NodeAhead(QueueId queue) const {
  const Link& link = network_.links()[network_.queues()[queue].link];
  return queue.value() < network_.lane_group_count() ? link.head : link.tail;
}

// Within a cluster, queues keep the network's order. Ties between events then fall the same
// way however the nodes are grouped.
void Roads::PlaceQueues() {
  IdVector<ClusterId, std::vector<QueueId>> members(clusters_.count);
  for (const QueueId queue : network_.queues().ids()) {
    members[clusters_.of[NodeAhead(queue)]].push_back(queue);
  }
  queue_of_.resize(network_.queues().size());
  uint32_t share_count = 0;
  for (const std::vector<QueueId>& cluster : members) {
    first_queue_.Add(VehicleQueueId(queues.size()));
    EventQueue::Handle handle = event_queue.AddCluster(cluster.size());
    for (const QueueId queue : cluster) {
      queue_of_[queue] = queues.Add({.handle = handle, .network_queue = queue});
      queue_extras.Add({.link = network_.queues()[queue].link});
      ++handle.leaf;
    }
  }
  first_queue_.Add(VehicleQueueId(queues.size()));
  for (const QueueId queue : network_.queues().ids()) {
    queue_extras[queue_of_[queue]].first_merge_share = share_count;
    share_count += network_.LinksOut(NodeAhead(queue)).size() + 1;
  }
  merge_shares.resize(share_count);
  for (const LinkId link : network_.links().ids()) {
    origin_queue_.Add(queue_of_[network_.OriginQueue(link)]);
  }
}

void Roads::DescribeTurns() {
  has_rules_.resize(queues.size());
  last_turn.resize(network_.turns().size());
  for (const Turn& turn : network_.turns()) {
    const VehicleQueueId id = queue_of_[turn.queue];
    if (turn.signal.valid()) {
      const auto share = static_cast<float>(network_.signals()[turn.signal].GreenShare());
      float& known = queue_extras[id].green_share;
      known = queues[id].signalled ? std::max(known, share) : share;
      queues[id].signalled = true;
    }
    if (turn.signal.valid() || turn.delay > 0 || turn.headway > 0 || turn.yields || turn.has_foes ||
        turn.is_foe || queues[id].shares_lanes) {
      // A driver who meets a closure may take the turn from any lane.
      for (const QueueId group : network_.LaneGroups(network_.queues()[turn.queue].link)) {
        has_rules_[queue_of_[group]] = true;
      }
    }
  }
}

void Roads::Reset(Tick start, const Calibration* calibration) {
  if (calibration != nullptr ? *calibration != calibration_ : !calibration_.empty()) {
    calibration_ = calibration != nullptr ? *calibration : Calibration();
    Calibrate();
  }
  event_queue.Reset(start);
  idle = IdVector<ClusterId, uint8_t>(clusters_.count);
  for (const VehicleQueueId id : queues.ids()) {
    VehicleQueue& queue = queues[id];
    queue.slots.Clear();
    const VehiclesPerSecond capacity = network_.queues()[queue.network_queue].capacity;
    queue.headway = capacity > 0 ? Headway(capacity) : 0;
    queue.free = queue.last_entered = queue.last_exit = kLongAgo;
    queue.time_spent = 0;
    queue.waits_at = {};
    queue.has_rules = has_rules_[id];
    queue.decided = queue.at_closure = false;
    VehicleQueueExtra& extra = queue_extras[id];
    extra = {.link = extra.link,
             .side_groups = extra.side_groups,
             .first_merge_share = extra.first_merge_share,
             .green_share = extra.green_share,
             .service = queue.headway};
  }
  for (const EntranceId id : entrances.ids()) {
    Entrance& entrance = entrances[id];
    entrance.gaps.Clear();
    entrance.free = kLongAgo;
    entrance.room = entrance_extras[id].storage;
    entrance.first_waiting = {};
    entrance.closed = entrance.near_closure = entrance_extras[id].dead_end = false;
    entrance_extras[id].virtual_time = 0;
    entrance_extras[id].added_storage = 0;
  }
  std::ranges::fill(merge_shares, MergeShare{});
  std::ranges::fill(last_turn, kLongAgo);
  turn_closed = IdVector<TurnId, uint8_t>(network_.turns().size());
}

}  // namespace rollway::sim
