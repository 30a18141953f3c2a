#include "core/network/network.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/base/status.h"
#include "core/network/lane_groups.h"

namespace rollway {
namespace {

absl::Status Invalid(const char* kind, const std::string& id, const char* fault) {
  return absl::InvalidArgumentError(absl::StrCat(kind, " \"", id, "\" ", fault));
}

bool Within(double value, double low) { return std::isfinite(value) && value >= low; }

template <class IdType, class Item>
absl::Status IndexIds(const char* kind, const IdVector<IdType, Item>& items,
                      std::unordered_map<std::string, IdType>& index) {
  for (const IdType id : items.ids()) {
    if (!index.emplace(items[id].id, id).second) return Invalid(kind, items[id].id, "is repeated");
  }
  return absl::OkStatus();
}

template <class IdType>
IdType Find(const std::unordered_map<std::string, IdType>& index, std::string_view id) {
  const auto found = index.find(std::string(id));
  return found == index.end() ? IdType() : found->second;
}

}  // namespace

class NetworkBuilder {
 public:
  explicit NetworkBuilder(NetworkSpec spec) { network_.spec_ = std::move(spec); }

  absl::StatusOr<Network> Build() && {
    RETURN_IF_ERROR(IndexIds("node", spec().nodes, network_.node_ids_));
    RETURN_IF_ERROR(IndexIds("link", spec().links, network_.link_ids_));
    RETURN_IF_ERROR(IndexIds("zone", spec().zones, network_.zone_ids_));
    RETURN_IF_ERROR(ConnectLinks());
    RETURN_IF_ERROR(CheckBottlenecks());
    RETURN_IF_ERROR(PlaceZones());
    RETURN_IF_ERROR(SortMovements());
    ASSIGN_OR_RETURN(network_.signal_system_, SignalSystem::Build(spec()));
    network_.first_turn_ = network_.first_group_ = {0};
    for (const LinkId link : spec().links.ids()) {
      AddLaneGroups(link, AddTurns(link));
      network_.first_turn_.push_back(network_.turns_.size());
      network_.first_group_.push_back(network_.queues_.size());
    }
    AddFoes();
    network_.origin_queue_.resize(spec().links.size());
    AddOriginQueues(/*in_zone=*/true);
    network_.timed_queue_count_ = network_.queues_.size();
    AddOriginQueues(/*in_zone=*/false);
    return std::move(network_);
  }

 private:
  const NetworkSpec& spec() const { return network_.spec_; }

  absl::Status ConnectLinks() {
    const size_t nodes = spec().nodes.size();
    network_.links_out_.resize(nodes);
    network_.links_in_.resize(nodes);
    for (const LinkId id : spec().links.ids()) {
      const Link& link = spec().links[id];
      if (link.tail.value() >= nodes || link.head.value() >= nodes) {
        return Invalid("link", link.id, "ends at a node that the network does not have");
      }
      if (!link.open) continue;
      if (!Within(link.length, 0) || !Within(link.free_flow_time, 0)) {
        return Invalid("link", link.id, "needs a length and a free-flow time of zero or more");
      }
      if (!Within(link.capacity, 0) || link.capacity == 0 || link.lanes < 1) {
        return Invalid("link", link.id, "needs a positive capacity and at least one lane");
      }
      if (!Within(link.slowdown, 0) || link.slowdown > kDay) {
        return Invalid("link", link.id, "needs a slowdown of zero or more, and a day at most");
      }
      network_.links_out_[link.tail].push_back(id);
      network_.links_in_[link.head].push_back(id);
    }
    return absl::OkStatus();
  }

  absl::Status CheckBottlenecks() const {
    if (spec().bottlenecks.day_types.types.empty()) {
      return absl::InvalidArgumentError("the bottlenecks have no type of day");
    }
    LinkId last;
    for (const Bottleneck& bottleneck : spec().bottlenecks.all) {
      if (bottleneck.link.value() >= spec().links.size()) {
        return absl::InvalidArgumentError(
            "a bottleneck names a link that the network does not have");
      }
      const Link& link = spec().links[bottleneck.link];
      const auto fault = [&](const char* what) {
        return Invalid("the bottleneck on link", link.id, what);
      };
      if (last.valid() && bottleneck.link <= last) return fault("is repeated or out of order");
      last = bottleneck.link;
      if (!link.open) return fault("is closed to cars");
      if (!(bottleneck.capacity > 0) || bottleneck.capacity > link.capacity) {
        return fault("needs a positive capacity that is at most the link's");
      }
      if (!Within(bottleneck.drop, 0) || bottleneck.drop >= 1)
        return fault("needs a drop of zero or more, and under 1");
      std::pair<DayType, Seconds> free_from(kDayTypes.front(), 0);
      for (const Bottleneck::Period& period : bottleneck.periods) {
        if (!Within(period.from, 0) || !(period.from < period.to) || period.to > kDay ||
            !Within(period.discharge, 0) || period.discharge == 0 ||
            !Within(period.usual_queue.value_or(0), 0)) {
          return fault("needs periods that lie within a day and have a positive discharge");
        }
        if (std::pair(period.day, period.from) < free_from)
          return fault("has periods that overlap or are out of order");
        free_from = {period.day, period.to};
      }
    }
    return absl::OkStatus();
  }

  absl::Status PlaceZones() {
    network_.zone_of_.resize(spec().nodes.size());
    for (const ZoneId id : spec().zones.ids()) {
      const Zone& zone = spec().zones[id];
      if (zone.nodes.empty()) return Invalid("zone", zone.id, "has no node");
      for (const NodeId node : zone.nodes) {
        if (node.value() >= spec().nodes.size() || network_.zone_of_[node].valid()) {
          return Invalid("zone", zone.id, "has a node that is unknown or in another zone");
        }
        network_.zone_of_[node] = id;
      }
    }
    return absl::OkStatus();
  }

  absl::Status SortMovements() {
    const size_t links = spec().links.size();
    movements_.resize(links);
    for (const Movement& movement : spec().movements) {
      if (movement.from.value() >= links || movement.to.value() >= links) {
        return absl::InvalidArgumentError("a movement names a link that the network does not have");
      }
      const Link& from = spec().links[movement.from];
      const auto fault = [&](const char* what) {
        return Invalid("the movement from link",
                       from.id + "\" to \"" + spec().links[movement.to].id, what);
      };
      if (from.head != spec().links[movement.to].tail) return fault("does not join up");
      if (Listed(movement.from, movement.to) != nullptr) return fault("is repeated");
      if (!Within(movement.delay, 0) || !Within(movement.capacity, 0)) {
        return fault("needs a delay and a capacity of zero or more");
      }
      if (!Within(movement.gap.critical, 0) || !Within(movement.gap.stop_loss, 0) ||
          !Within(movement.gap.follow_up, kMinFollowUp) || !Within(movement.through_cars, 1) ||
          !Within(movement.bay_length, 0)) {
        return fault("needs gaps and a bay of zero or more, and to count as one car or more");
      }
      if (movement.signal &&
          (!Within(movement.signal->cycle, 1) || movement.signal->Normalised().greens.empty())) {
        return fault("has a signal that is never green");
      }
      for (const auto& [foe_from, foe_to] : movement.foes) {
        if (foe_from.value() >= links || foe_to.value() >= links || foe_from == movement.from ||
            spec().links[foe_from].head != from.head) {
          return fault("gives way to a turn that is not from another link into its node");
        }
      }
      movements_[movement.from].push_back(&movement);
    }
    return absl::OkStatus();
  }

  const Movement* Listed(LinkId from, LinkId to) const {
    const auto found = std::ranges::find(movements_[from], to, &Movement::to);
    return found == movements_[from].end() ? nullptr : *found;
  }

  // Returns the lanes of each turn added, without its signal.
  std::vector<TurnLanes> AddTurns(LinkId id) {
    const Link& link = spec().links[id];
    std::vector<TurnLanes> lanes;
    if (!link.open || !spec().nodes[link.head].through) return lanes;
    for (const LinkId to : network_.links_out_[link.head]) {
      const bool u_turn = spec().links[to].head == link.tail;
      const Movement* listed = Listed(id, to);
      if (listed == nullptr && (u_turn ? link.no_u_turn : link.only_listed_turns)) continue;
      Turn turn{.to = to, .last_resort = u_turn && listed == nullptr};
      lanes.emplace_back();
      if (listed != nullptr) {
        lanes.back() = {.lanes = listed->lanes,
                        .filters = !listed->foes.empty() && !listed->on_red,
                        .bay_length = std::min(listed->bay_length, link.length)};
        turn.on_red = listed->on_red && listed->signal;
        turn.through_cars = static_cast<float>(listed->through_cars);
        turn.delay = static_cast<float>(listed->delay);
        turn.headway = listed->capacity > 0 ? static_cast<float>(1 / listed->capacity) : 0;
        turn.yields = listed->yields;
        if (listed->signal) turn.signal = AddSignal(*listed);
      }
      network_.turns_.Add(turn);
    }
    return lanes;
  }

  SignalId AddSignal(const Movement& movement) {
    network_.signal_groups_.Add(
        network_.signal_system_.GroupOf(&movement - spec().movements.data()));
    return network_.signals_.Add(movement.signal->Normalised());
  }

  // A turn whose lanes are unknown uses the widest group. A pocket adds a lane's capacity at the
  // stop line. A bay adds its storage; that of the link is shared among the other groups.
  void AddLaneGroups(LinkId id, std::vector<TurnLanes> described) {
    const Link& link = spec().links[id];
    const double storage = link.open ? spec().jam_density * link.length * link.lanes : 0;
    const std::span<Turn> turns(network_.turns_.data() + network_.first_turn_.back(),
                                described.size());
    const size_t first = network_.queues_.size();
    for (size_t i = 0; i < turns.size(); ++i) {
      const SignalId signal = turns[i].signal;
      if (signal.valid()) {
        described[i].signal = &network_.signals_[signal];
        described[i].plans = network_.signal_system_.Timings(network_.GroupOf(signal));
      }
      turns[i].queue = QueueId(first);
    }
    std::vector<LaneGroup> groups = GroupLanes(described);
    const std::vector<TurnBay> bays = TakeBays(described, groups);
    if (groups.empty()) network_.queues_.Add({id, link.capacity, storage});
    const double own = link.lanes;
    double named = 0;
    for (const LaneGroup& group : groups) named += group.width;
    for (size_t i = 0; i < groups.size(); ++i) {
      const double width = groups[i].width + (i == 0 ? std::max(0.0, own - named) : 0);
      const Queue group = groups.size() == 1 ? Queue{id, link.capacity, storage}
                                             : Queue{id, link.capacity * std::min(width, own) / own,
                                                     storage * width / std::max(named, own)};
      const QueueId host = network_.queues_.Add(group);
      for (const size_t turn : groups[i].turns) turns[turn].queue = host;
      for (const LaneGroup& side : FindSideGroups(described, groups[i])) {
        const double share = side.width / std::popcount(groups[i].lanes);
        const QueueId queue =
            network_.queues_.Add({id, share * group.capacity, share * group.storage, host});
        for (const size_t turn : side.turns) turns[turn].queue = queue;
      }
      for (const auto& [bay, length, beside] : bays) {
        if (beside != i) continue;
        const double places = spec().jam_density * length * bay.width;
        network_.queues_[host].storage += places;
        const QueueId queue =
            network_.queues_.Add({id, link.capacity * bay.width / own, places, host, /*bay=*/true});
        for (const size_t turn : bay.turns) turns[turn].queue = queue;
      }
    }
  }

  // Whether the turn ever has to look for gaps while the other may go.
  bool Meets(const Turn& turn, const Turn& other) const {
    if (!turn.signal.valid() || turn.on_red) return true;
    const SignalSystem& system = network_.signal_system_;
    const std::vector<const Signal*> own = system.Timings(network_.GroupOf(turn.signal));
    std::vector<const Signal*> others = {nullptr};
    bool same_plans = false;
    if (other.signal.valid()) {
      others = system.Timings(network_.GroupOf(other.signal));
      same_plans =
          network_.GroupOf(other.signal).controller == network_.GroupOf(turn.signal).controller;
    }
    for (size_t plan = 0; plan < own.size(); ++plan) {
      const auto meets = [&](const Signal* timing) { return FiltersThrough(*own[plan], timing); };
      if (same_plans ? meets(others[plan]) : std::ranges::any_of(others, meets)) return true;
    }
    return false;
  }

  // A conflicting turn that is banned has no traffic, and is left out.
  void AddFoes() {
    for (const Movement& movement : spec().movements) {
      const TurnId id = network_.FindTurn(movement.from, movement.to);
      if (!id.valid()) continue;
      Turn& turn = network_.turns_[id];
      for (const auto& [from, to] : movement.foes) {
        const TurnId foe = network_.FindTurn(from, to);
        if (!foe.valid() || !Meets(turn, network_.turns_[foe])) continue;
        network_.foes_.resize(network_.turns_.size());
        network_.foes_[id].push_back(foe);
        turn.has_foes = network_.turns_[foe].is_foe = true;
      }
      if (!turn.has_foes && !turn.on_red) continue;
      network_.gaps_.resize(network_.turns_.size());
      network_.gaps_[id] = movement.gap;
    }
  }

  void AddOriginQueues(bool in_zone) {
    for (const LinkId id : spec().links.ids()) {
      const Link& link = spec().links[id];
      if (network_.zone_of_[link.tail].valid() != in_zone) continue;
      network_.origin_queue_[id] = network_.queues_.Add({id, link.capacity});
    }
  }

  Network network_;
  IdVector<LinkId, std::vector<const Movement*>> movements_;
};

absl::StatusOr<Network> Network::Build(NetworkSpec spec) {
  return NetworkBuilder(std::move(spec)).Build();
}

NodeId Network::FindNode(std::string_view id) const { return Find(node_ids_, id); }
ZoneId Network::FindZone(std::string_view id) const { return Find(zone_ids_, id); }

LinkId Network::FindLink(std::string_view id) const {
  const std::span<const LinkId> links = FindLinks(id);
  return links.empty() ? LinkId() : links.back();
}

std::span<const LinkId> Network::FindLinks(std::string_view id) const {
  if (const auto found = link_ids_.find(std::string(id)); found != link_ids_.end())
    return {&found->second, 1};
  const auto former = std::ranges::lower_bound(spec_.former_links, id, {}, &FormerLink::id);
  if (former == spec_.former_links.end() || former->id != id) return {};
  return former->links;
}

TurnId Network::FindTurn(LinkId from, LinkId to) const {
  for (const TurnId turn : TurnsFrom(from)) {
    if (turns_[turn].to == to) return turn;
  }
  return {};
}

}  // namespace rollway
