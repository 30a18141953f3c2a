#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "absl/status/statusor.h"
#include "core/base/ids.h"
#include "core/base/units.h"
#include "core/network/network_spec.h"
#include "core/network/signal.h"
#include "core/network/signal_system.h"

namespace rollway {

// A way from the end of one link onto another.
struct Turn {
  LinkId to;
  QueueId queue;  // The lane group that serves it.
  SignalId signal;
  float delay = 0;    // Seconds.
  float headway = 0;  // Seconds a vehicle at the turn's own capacity; 0 if it has none.
  bool yields = false;
  bool last_resort = false;  // A U-turn that is taken only where there is no other way.
  bool has_foes = false;     // It gives way to conflicting turns; see Network::Foes.
  bool is_foe = false;       // Some turn gives way to it.
  bool on_red = false;       // These two are as in Movement.
  float through_cars = 1;
};

// A first-in-first-out line of vehicles: a lane group of a link, or the departures that wait
// to enter one. GroupLanes says which turns queue together.
struct Queue {
  LinkId link;
  VehiclesPerSecond capacity = 0;
  double storage = 0;  // Vehicles at jam density; unused for an origin queue.
  // Valid for a side group, such as the lane for a freeway's exit. Its capacity and storage are
  // part of its host's. Its vehicles queue behind the host's, but are passed by them while they
  // wait for their own turn. A host's side groups have the ids that follow its own.
  QueueId host;
  // A side group in a turn bay has a capacity of its own. It passes the host's queue unless that
  // reaches back beyond the bay, and holds the host up only when it overflows.
  bool bay = false;

  QueueId SharesCapacityWith() const { return bay ? QueueId() : host; }
};

// The roads, as every other module sees them. Immutable, so any thread may read it.
class Network {
 public:
  // Fails, naming the id, if the spec breaks a rule stated in network_spec.h or repeats an id.
  static absl::StatusOr<Network> Build(NetworkSpec spec);

  const NetworkSpec& spec() const { return spec_; }
  const IdVector<NodeId, Node>& nodes() const { return spec_.nodes; }
  const IdVector<LinkId, Link>& links() const { return spec_.links; }
  const IdVector<ZoneId, Zone>& zones() const { return spec_.zones; }
  const IdVector<TurnId, Turn>& turns() const { return turns_; }
  // Each signalled turn's timing at time zero. SignalOverlay tells that of any moment.
  const IdVector<SignalId, Signal>& signals() const { return signals_; }
  const SignalSystem& signal_system() const { return signal_system_; }
  SignalGroup GroupOf(SignalId signal) const { return signal_groups_[signal]; }

  // Lane groups, then the origin queues of links that leave a zone, then those of other links.
  const IdVector<QueueId, Queue>& queues() const { return queues_; }
  uint32_t lane_group_count() const { return first_group_.back(); }
  // The queues before this one are those for which travel times are kept.
  uint32_t timed_queue_count() const { return timed_queue_count_; }

  // These return an id that is not valid() for a name that the network does not have.
  NodeId FindNode(std::string_view id) const;
  LinkId FindLink(std::string_view id) const;  // For a former id, the last of its links.
  ZoneId FindZone(std::string_view id) const;
  TurnId FindTurn(LinkId from, LinkId to) const;
  // The link with this id, or all that a former id stands for, or none.
  std::span<const LinkId> FindLinks(std::string_view id) const;

  // Open links only.
  std::span<const LinkId> LinksOut(NodeId node) const { return links_out_[node]; }
  std::span<const LinkId> LinksIn(NodeId node) const { return links_in_[node]; }

  auto TurnsFrom(LinkId link) const {
    return IdRange<TurnId>(first_turn_[link.value()], first_turn_[link.value() + 1]);
  }
  // The turns in whose traffic this one has to find a gap. Those that a signal keeps apart from it
  // are left out.
  std::span<const TurnId> Foes(TurnId turn) const {
    return turns_[turn].has_foes ? std::span<const TurnId>(foes_[turn]) : std::span<const TurnId>();
  }
  // For a turn that has foes, or may go on red.
  const GapAcceptance& GapOf(TurnId turn) const { return gaps_[turn]; }
  auto LaneGroups(LinkId link) const {
    return IdRange<QueueId>(first_group_[link.value()], first_group_[link.value() + 1]);
  }
  // The widest lane group, in which trips that end with `link` drive.
  QueueId MainGroup(LinkId link) const { return QueueId(first_group_[link.value()]); }
  // The group whose lanes a vehicle in `group` can reach: its host, or else itself.
  QueueId HostOf(QueueId group) const {
    return queues_[group].host.valid() ? queues_[group].host : group;
  }
  QueueId OriginQueue(LinkId link) const { return origin_queue_[link]; }

  // Not valid() for a node outside every zone.
  ZoneId ZoneOf(NodeId node) const { return zone_of_[node]; }

 private:
  friend class NetworkBuilder;
  Network() = default;

  NetworkSpec spec_;
  IdVector<TurnId, Turn> turns_;
  IdVector<TurnId, std::vector<TurnId>> foes_;  // Empty if no turn has any.
  IdVector<TurnId, GapAcceptance> gaps_;        // Empty if no turn needs one.
  IdVector<SignalId, Signal> signals_;
  IdVector<SignalId, SignalGroup> signal_groups_;
  SignalSystem signal_system_;
  IdVector<QueueId, Queue> queues_;
  uint32_t timed_queue_count_ = 0;
  std::vector<uint32_t> first_turn_;
  std::vector<uint32_t> first_group_;
  IdVector<LinkId, QueueId> origin_queue_;
  IdVector<NodeId, ZoneId> zone_of_;
  IdVector<NodeId, std::vector<LinkId>> links_out_;
  IdVector<NodeId, std::vector<LinkId>> links_in_;
  std::unordered_map<std::string, NodeId> node_ids_;
  std::unordered_map<std::string, LinkId> link_ids_;
  std::unordered_map<std::string, ZoneId> zone_ids_;
};

}  // namespace rollway
