#include "simulator/roads.h"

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
  PlaceLines();
  PlaceDoors();
  DescribeTurns();
  Calibrate();
}

void Roads::PlaceDoors() {
  doors.resize(network_.links().size());
  door_extras.resize(network_.links().size());
  for (const QueueId group : models_.ids()) {
    const Queue& queue = network_.queues()[group];
    const Link& link = network_.links()[queue.link];
    Line& line = lines[line_of_[group]];
    line.door_cluster = clusters_.of[link.tail];
    line.wave = models_[group].wave;
    if (queue.host.valid()) {
      Line& host = lines[line_of_[queue.host]];
      line.door = host.door;
      line.shares_lanes = host.shares_lanes = true;
      doors[host.door].has_sides = true;
      ++line_extras[line_of_[queue.host]].sides;
      continue;
    }
    const DoorId main(queue.link.value());
    line.door = main;
    if (group != network_.MainGroup(queue.link)) {
      line.door = doors.Add({});
      door_extras.Add({});
    }
    Door& door = doors[line.door];
    door.line = line_of_[group];
    door.split = network_.LaneGroups(queue.link).size() > 1;
    const auto out = network_.LinksOut(link.tail);
    const auto rank = static_cast<uint32_t>(std::ranges::find(out, queue.link) - out.begin());
    door_extras[line.door] = {.main = main, .rank = rank};
  }
}

// The waves stay as they are, since the clusters rest on them. A group that is made slower or wider
// gets the storage that it then needs to carry its capacity.
void Roads::Calibrate() {
  for (const QueueId group : models_.ids()) {
    const Queue& queue = network_.queues()[group];
    const Link& link = network_.links()[queue.link];
    const GroupCalibration own = CalibrationOf(group);
    Line& line = lines[line_of_[group]];
    line.run_time = link.open ? ToTicks(link.free_flow_time + own.added) : 0;
    if (queue.host.valid()) continue;
    Door& door = doors[line.door];
    door.headway = link.open ? Headway(Intake(queue.link)) : 0;
    door.leeway = models_[group].burst * door.headway;
    const Seconds round_trip = link.free_flow_time + ToSeconds(line.wave);
    const double share = own.capacity * line_extras[line_of_[group]].green_share;
    const double more = queue.capacity * ((share * (round_trip + own.added)) - round_trip);
    door_extras[line.door].storage =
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

// Within a cluster, lines keep the order of their queues. Ties between events then fall the same
// way however the nodes are grouped.
void Roads::PlaceLines() {
  IdVector<ClusterId, std::vector<QueueId>> members(clusters_.count);
  for (const QueueId queue : network_.queues().ids()) {
    members[clusters_.of[NodeAhead(queue)]].push_back(queue);
  }
  line_of_.resize(network_.queues().size());
  uint32_t claim_count = 0;
  for (const std::vector<QueueId>& queues : members) {
    first_line_.Add(LineId(lines.size()));
    Agenda::Seat seat = agenda.AddCluster(queues.size());
    for (const QueueId queue : queues) {
      line_of_[queue] = lines.Add({.seat = seat, .queue = queue});
      line_extras.Add({.link = network_.queues()[queue].link});
      ++seat.leaf;
    }
  }
  first_line_.Add(LineId(lines.size()));
  for (const QueueId queue : network_.queues().ids()) {
    line_extras[line_of_[queue]].first_claim = claim_count;
    claim_count += network_.LinksOut(NodeAhead(queue)).size() + 1;
  }
  claims.resize(claim_count);
  for (const LinkId link : network_.links().ids()) {
    origin_line_.Add(line_of_[network_.OriginQueue(link)]);
  }
}

void Roads::DescribeTurns() {
  has_rules_.resize(lines.size());
  last_turn.resize(network_.turns().size());
  for (const Turn& turn : network_.turns()) {
    const LineId id = line_of_[turn.queue];
    if (turn.signal.valid()) {
      const auto share = static_cast<float>(network_.signals()[turn.signal].GreenShare());
      float& known = line_extras[id].green_share;
      known = lines[id].signalled ? std::max(known, share) : share;
      lines[id].signalled = true;
    }
    if (turn.signal.valid() || turn.delay > 0 || turn.headway > 0 || turn.yields || turn.has_foes ||
        turn.is_foe || lines[id].shares_lanes) {
      has_rules_[id] = true;
    }
  }
}

void Roads::Reset(Tick start, const Calibration* calibration) {
  if (calibration != nullptr ? *calibration != calibration_ : !calibration_.empty()) {
    calibration_ = calibration != nullptr ? *calibration : Calibration();
    Calibrate();
  }
  agenda.Reset(start);
  idle = IdVector<ClusterId, uint8_t>(clusters_.count);
  for (const LineId id : lines.ids()) {
    Line& line = lines[id];
    line.slots.Clear();
    const VehiclesPerSecond capacity = network_.queues()[line.queue].capacity;
    line.headway = capacity > 0 ? Headway(capacity) : 0;
    line.free = line.last_entered = line.last_exit = kLongAgo;
    line.time_spent = 0;
    line.wants = {};
    line.has_rules = has_rules_[id];
    line.decided = line.barred = false;
    LineExtra& extra = line_extras[id];
    extra = {.link = extra.link,
             .sides = extra.sides,
             .first_claim = extra.first_claim,
             .green_share = extra.green_share,
             .service = line.headway};
  }
  for (const DoorId id : doors.ids()) {
    Door& door = doors[id];
    door.gaps.Clear();
    door.free = kLongAgo;
    door.room = door_extras[id].storage;
    door.first_waiter = {};
    door.closed = door.near_closure = door_extras[id].dead_end = false;
    door_extras[id].fair_clock = 0;
    door_extras[id].lent = 0;
  }
  std::ranges::fill(claims, Claim{});
  std::ranges::fill(last_turn, kLongAgo);
  turn_closed = IdVector<TurnId, uint8_t>(network_.turns().size());
}

}  // namespace rollway::sim
