#include "core/store/id_map.h"

#include <algorithm>
#include <bit>
#include <utility>

#include "absl/container/flat_hash_map.h"
#include "core/base/random.h"
#include "core/network/link_ids.h"

namespace rollway {
namespace {

constexpr uint32_t kNoPlace = UINT32_MAX;

struct LinkEnds {
  uint32_t tail = kNoPlace;
  uint32_t head = kNoPlace;
  bool operator==(const LinkEnds&) const = default;
};

// The links of one version of the map that the other lacks. Nodes are numbered so that those which
// both versions have come before `shared_nodes`.
class ChangedLinks {
 public:
  explicit ChangedLinks(uint32_t shared_nodes) : shared_nodes_(shared_nodes) {}

  void Add(uint32_t link, LinkEnds ends) { leaving_[ends.tail].emplace_back(link, ends.head); }

  // The fewest of them that join `ends` without passing a node that both versions have.
  std::vector<uint32_t> Between(LinkEnds ends) const {
    absl::flat_hash_map<uint32_t, std::vector<uint32_t>> ways = {{ends.tail, {}}};
    std::vector<uint32_t> reached = {ends.tail};
    for (size_t next = 0; next < reached.size(); ++next) {
      const auto leaving = leaving_.find(reached[next]);
      if (leaving == leaving_.end()) continue;
      for (const auto& [link, head] : leaving->second) {
        std::vector<uint32_t> way = ways[reached[next]];
        way.push_back(link);
        if (head == ends.head) return way;
        if (head >= shared_nodes_ && ways.try_emplace(head, way).second) reached.push_back(head);
      }
    }
    return {};
  }

 private:
  uint32_t shared_nodes_;
  absl::flat_hash_map<uint32_t, std::vector<std::pair<uint32_t, uint32_t>>> leaving_;
};

// Where ids name their way, as those from OpenStreetMap do, a link that has been renamed or split
// is looked for along that way, since other roads may join the same nodes.
class LinksByWay {
 public:
  explicit LinksByWay(const Network& network) : network_(network) {}

  // Empty if the way does not lead from `tail` to `head`.
  std::vector<LinkId> Between(std::string_view id, NodeId tail, NodeId head) const {
    const std::optional<OsmLinkId> old = OsmLinkId::Parse(id);
    if (!old || !tail.valid() || !head.valid()) return {};
    std::vector<LinkId> shortest;
    for (const LinkId first : network_.LinksOut(tail)) {
      if (!Fits(*old, first)) continue;
      std::vector<LinkId> parts = Follow(*old, first, head);
      if (shortest.empty() || (!parts.empty() && parts.size() < shortest.size())) shortest = parts;
    }
    for (LinkId& part : shortest) {
      const LinkId copy = network_.FindLink(network_.links()[part].id + std::string(old->copy));
      if (copy.valid()) part = copy;
    }
    return shortest;
  }

 private:
  bool Fits(const OsmLinkId& old, LinkId link) const {
    const std::optional<OsmLinkId> id = OsmLinkId::Parse(network_.links()[link].id);
    return id && !id->former && id->way == old.way && id->copy.empty() &&
           (!id->directed || !old.directed || id->against == old.against);
  }

  std::vector<LinkId> Follow(const OsmLinkId& old, LinkId first, NodeId head) const {
    const IdVector<LinkId, Link>& links = network_.links();
    std::vector<LinkId> parts = {first};
    while (links[parts.back()].head != head) {
      const Link& last = links[parts.back()];
      const std::span<const LinkId> out = network_.LinksOut(last.head);
      const auto next = std::ranges::find_if(out, [&](LinkId link) {
        return links[link].head != last.tail && Fits(old, link) &&
               std::ranges::count(parts, link) == 0;
      });
      if (next == out.end()) return {};
      parts.push_back(*next);
    }
    return parts;
  }

  const Network& network_;
};

std::vector<std::vector<LinkId>> ResolveLinks(const stored::NetworkIds& from,
                                              std::span<const NodeId> nodes,
                                              const Network& network) {
  // A node that both have is numbered by its stored place, and the others follow.
  const auto shared = static_cast<uint32_t>(nodes.size());
  IdVector<NodeId, uint32_t> numbers;
  for (const NodeId node : network.nodes().ids()) numbers.Add((2 * shared) + node.value());
  for (uint32_t place = 0; place < shared; ++place) {
    if (nodes[place].valid()) numbers[nodes[place]] = place;
  }
  const auto old_node = [&](uint32_t end) {
    if (std::cmp_greater_equal(end, from.link_ends_size())) return kNoPlace;
    const uint32_t place = from.link_ends(static_cast<int>(end));
    return place < shared && nodes[place].valid() ? place : shared + place;
  };
  const auto old_ends = [&](uint32_t link) {
    return LinkEnds{old_node(2 * link), old_node((2 * link) + 1)};
  };
  const auto new_ends = [&](LinkId link) {
    return LinkEnds{numbers[network.links()[link].tail], numbers[network.links()[link].head]};
  };

  std::vector<std::vector<LinkId>> links(from.link_ids_size());
  IdVector<LinkId, bool> accounted_for(network.links().size());
  ChangedLinks removed(shared);
  ChangedLinks added(shared);
  const LinksByWay by_way(network);
  const auto present = [&](uint32_t node) { return node < shared ? nodes[node] : NodeId(); };
  for (uint32_t place = 0; place < links.size(); ++place) {
    const std::string& id = from.link_ids(static_cast<int>(place));
    const LinkId link = network.FindLink(id);
    const LinkEnds ends = old_ends(place);
    links[place] = link.valid() && new_ends(link) == ends
                       ? std::vector{link}
                       : by_way.Between(id, present(ends.tail), present(ends.head));
    for (const LinkId part : links[place]) accounted_for[part] = true;
    if (links[place].empty()) removed.Add(place, ends);
  }
  for (const LinkId link : network.links().ids()) {
    // A copy stands or falls with the link that it copies.
    const std::optional<OsmLinkId> id = OsmLinkId::Parse(network.links()[link].id);
    if (id && !id->former && !id->copy.empty()) accounted_for[link] = true;
    if (!accounted_for[link]) added.Add(link.value(), new_ends(link));
  }

  const auto joins_shared = [&](LinkEnds ends) { return ends.tail < shared && ends.head < shared; };
  for (uint32_t place = 0; place < links.size(); ++place) {
    if (!links[place].empty() || !joins_shared(old_ends(place))) continue;
    for (const uint32_t part : added.Between(old_ends(place))) links[place].emplace_back(part);
  }
  for (const LinkId link : network.links().ids()) {
    if (accounted_for[link] || !joins_shared(new_ends(link))) continue;
    for (const uint32_t part : removed.Between(new_ends(link))) {
      if (links[part].empty()) links[part] = {link};
    }
  }
  for (uint32_t place = 0; place < links.size(); ++place) {
    if (!links[place].empty()) continue;
    const std::span<const LinkId> namesakes =
        network.FindLinks(from.link_ids(static_cast<int>(place)));
    links[place].assign(namesakes.begin(), namesakes.end());
  }
  return links;
}

template <class... Numbers>
void AddNumbers(uint64_t& hash, Numbers... numbers) {
  hash = HashKeys(hash, std::bit_cast<uint64_t>(static_cast<double>(numbers))...);
}

void AddCalendar(uint64_t& hash, const Bottlenecks& bottlenecks) {
  hash = HashKeys(hash, absl::ToUnixMicros(bottlenecks.calendar.start),
                  HashText(bottlenecks.calendar.zone.name()));
  for (const DayType type : bottlenecks.day_types.types) AddNumbers(hash, static_cast<int>(type));
  for (const absl::CivilDay date : bottlenecks.day_types.holidays)
    AddNumbers(hash, date - absl::CivilDay());
}

void AddSignal(uint64_t& hash, const Signal& signal) {
  AddNumbers(hash, signal.cycle, signal.offset);
  for (const Signal::Green& green : signal.greens)
    AddNumbers(hash, green.start, green.duration, green.permitted);
}

void AddControllers(uint64_t& hash, const NetworkSpec& spec) {
  for (const SignalController& controller : spec.controllers) {
    AddNumbers(hash, controller.period, controller.default_plan.value_or(UINT32_MAX));
    for (const auto& [weekly, holidays, plan] : controller.hours) {
      AddNumbers(hash, weekly.days, weekly.from, weekly.to, holidays, plan);
    }
    for (const auto& [time, plan] : controller.switches) AddNumbers(hash, time, plan);
    for (const SignalPlan& plan : controller.plans) {
      AddNumbers(hash, plan.fixed_force_off);
      for (const Signal& signal : plan.signals) AddSignal(hash, signal);
      for (const SignalPhase& phase : plan.phases) {
        AddNumbers(hash, phase.min_green, phase.max_green, phase.max_headway, phase.recall,
                   phase.coordinated);
      }
    }
  }
  if (std::ranges::any_of(spec.controllers, &SignalController::scheduled))
    AddCalendar(hash, spec.bottlenecks);
}

// The calendar matters only where there are periods.
void AddBottlenecks(uint64_t& hash, const Bottlenecks& bottlenecks) {
  bool any_period = false;
  for (const Bottleneck& bottleneck : bottlenecks.all) {
    AddNumbers(hash, bottleneck.link.value(), bottleneck.capacity, bottleneck.drop);
    for (const Bottleneck::Period& period : bottleneck.periods) {
      AddNumbers(hash, static_cast<int>(period.day), period.from, period.to, period.discharge,
                 period.usual_queue.value_or(-1));
      any_period = true;
    }
  }
  if (any_period) AddCalendar(hash, bottlenecks);
}

}  // namespace

uint64_t RoadsFingerprint(const Network& network) {
  uint64_t hash = 0;
  for (const Zone& zone : network.zones()) hash = HashKeys(hash, HashText(zone.id));
  for (const NodeId id : network.nodes().ids()) {
    const Node& node = network.nodes()[id];
    hash = HashKeys(hash, HashText(node.id), node.through, network.ZoneOf(id).value());
  }
  for (const LinkId id : network.links().ids()) {
    const Link& link = network.links()[id];
    hash = HashKeys(hash, HashText(link.id), link.tail.value(), link.head.value(), link.open,
                    link.lanes, link.freeway);
    AddNumbers(hash, link.length, link.free_flow_time, link.capacity);
    if (link.access != LinkAccess::kPublic) AddNumbers(hash, static_cast<int>(link.access));
    if (link.slowdown > 0) AddNumbers(hash, link.slowdown);
    for (const TurnId turn_id : network.TurnsFrom(id)) {
      const Turn& turn = network.turns()[turn_id];
      hash = HashKeys(hash, turn.to.value(), turn.queue.value(), turn.signal.value(), turn.yields,
                      turn.last_resort);
      AddNumbers(hash, turn.delay, turn.headway);
      for (const TurnId foe : network.Foes(turn_id)) hash = HashKeys(hash, foe.value());
      if (turn.through_cars != 1) AddNumbers(hash, turn.through_cars);
      if (!turn.has_foes && !turn.on_red) continue;
      const GapAcceptance& gap = network.GapOf(turn_id);
      AddNumbers(hash, gap.critical, gap.follow_up, gap.stop_loss, turn.on_red);
    }
  }
  for (const Queue& queue : network.queues()) AddNumbers(hash, queue.capacity, queue.storage);
  for (const Signal& signal : network.signals()) AddSignal(hash, signal);
  AddControllers(hash, network.spec());
  AddBottlenecks(hash, network.spec().bottlenecks);
  return hash;
}

stored::NetworkIds IdsOf(const Network& network, absl::Time start) {
  stored::NetworkIds ids;
  ids.set_start_micros(absl::ToUnixMicros(start));
  uint64_t version = HashKeys(RoadsFingerprint(network), ids.start_micros());
  for (const Zone& zone : network.zones()) ids.add_zone_ids(zone.id);
  for (const Node& node : network.nodes()) {
    ids.add_node_ids(node.id);
    if (node.position) AddNumbers(version, node.position->x, node.position->y);
  }
  for (const Link& link : network.links()) {
    ids.add_link_ids(link.id);
    ids.add_link_ends(link.tail.value());
    ids.add_link_ends(link.head.value());
    version = HashKeys(version, HashText(link.name));
    for (const Point& point : link.shape) AddNumbers(version, point.x, point.y);
  }
  ids.set_version(version);
  return ids;
}

IdMap::IdMap(stored::NetworkIds from, const Network& network, absl::Time start)
    : from_(std::move(from)),
      network_(network),
      shift_(static_cast<double>(from_.start_micros() - absl::ToUnixMicros(start)) / 1e6),
      unchanged_(from_.version() == IdsOf(network, start).version()) {
  for (const std::string& id : from_.node_ids()) nodes_.push_back(network.FindNode(id));
  for (const std::string& id : from_.zone_ids()) zones_.push_back(network.FindZone(id));
  links_ = ResolveLinks(from_, nodes_, network);
  const auto only = [](std::span<const LinkId> parts, LinkId link) {
    return parts.size() == 1 && parts[0] == link;
  };
  same_places_ = std::ranges::equal(nodes_, network.nodes().ids()) &&
                 std::ranges::equal(zones_, network.zones().ids()) &&
                 std::ranges::equal(links_, network.links().ids(), only);
}

std::optional<std::vector<LinkId>> IdMap::Path(std::span<const uint32_t> places) const {
  std::vector<LinkId> path;
  path.reserve(places.size());
  for (const uint32_t place : places) {
    if (unchanged_ && place < links_.size()) {
      path.emplace_back(place);
      continue;
    }
    if (Parts(place).empty()) return std::nullopt;
    for (const LinkId link : Parts(place)) {
      if (path.empty() ? network_.links()[link].open
                       : network_.FindTurn(path.back(), link).valid()) {
        path.push_back(link);
      } else if (path.empty() || path.back() != link) {  // Merged links come once for each part.
        return std::nullopt;
      }
    }
  }
  return path;
}

}  // namespace rollway
