#include "server/wire/network_codec.h"

#include <algorithm>
#include <unordered_map>
#include <utility>

#include "core/base/status.h"
#include "core/network/bottleneck_periods.h"
#include "server/wire/controller_codec.h"
#include "server/wire/values.h"

namespace rollway::wire {
namespace {

constexpr Metres kKilometre = 1000;

v1::Node* Write(const Node& node, v1::Node* message) {
  message->set_id(node.id);
  message->set_centroid(!node.through);
  if (node.position) {
    message->mutable_position()->set_x(node.position->x);
    message->mutable_position()->set_y(node.position->y);
  }
  return message;
}

v1::Link* Write(const NetworkSpec& spec, LinkId id, v1::Link* message) {
  const Link& link = spec.links[id];
  message->set_id(link.id);
  message->set_name(link.name);
  message->set_from_node(spec.nodes[link.tail].id);
  message->set_to_node(spec.nodes[link.head].id);
  message->set_length_m(link.length);
  *message->mutable_free_flow_time() = ToDuration(link.free_flow_time);
  message->set_capacity_vph(link.capacity * kHour);
  message->set_lanes(link.lanes);
  message->set_freeway(link.freeway);
  message->set_barred(!link.open);
  message->set_only_listed_turns(link.only_listed_turns);
  message->set_access(static_cast<v1::LinkAccess>(link.access));
  message->set_no_u_turn(link.no_u_turn);
  for (const Point& point : link.shape) {
    v1::Point& added = *message->add_shape();
    added.set_x(point.x);
    added.set_y(point.y);
  }
  if (const Bottleneck* bottleneck = FindBottleneck(spec, id)) {
    message->mutable_bottleneck()->set_capacity_vph(bottleneck->capacity * kHour);
    message->mutable_bottleneck()->set_drop(bottleneck->drop);
  }
  return message;
}

v1::Zone* Write(const NetworkSpec& spec, const Zone& zone, v1::Zone* message) {
  message->set_id(zone.id);
  message->set_name(zone.name);
  for (const NodeId node : zone.nodes) message->add_node_ids(spec.nodes[node].id);
  return message;
}

v1::Movement* Write(const NetworkSpec& spec, const Movement& movement, v1::Movement* message) {
  message->set_from_link(spec.links[movement.from].id);
  message->set_to_link(spec.links[movement.to].id);
  message->set_lane_mask(movement.lanes);
  message->set_capacity_vph(movement.capacity * kHour);
  *message->mutable_delay() = ToDuration(movement.delay);
  message->set_yields(movement.yields);
  if (!movement.signal) return message;
  wire::Write(*movement.signal, *message->mutable_signal());
  if (const auto [controller, index] = movement.signal_group; controller.valid()) {
    message->set_controller_id(spec.controllers[controller].id);
    message->set_signal_group(index);
  }
  return message;
}

// Gives names their ids, and remembers the first name that has none.
class SpecReader {
 public:
  void Add(const v1::Node& message) {
    Node node{.id = message.id(), .through = !message.centroid()};
    if (message.has_position()) node.position = {message.position().x(), message.position().y()};
    nodes_[message.id()] = spec_.nodes.Add(std::move(node));
  }

  void Add(const v1::Link& message) {
    links_[message.id()] =
        spec_.links.Add({.id = message.id(),
                         .name = message.name(),
                         .tail = Find(nodes_, "from_node", message.from_node()),
                         .head = Find(nodes_, "to_node", message.to_node()),
                         .length = message.length_m(),
                         .free_flow_time = FromDuration(message.free_flow_time()),
                         .capacity = PerHour(message.capacity_vph()),
                         .lanes = static_cast<int>(message.lanes()),
                         .freeway = message.freeway(),
                         .open = !message.barred(),
                         .only_listed_turns = message.only_listed_turns(),
                         .access = static_cast<LinkAccess>(message.access()),
                         .no_u_turn = message.no_u_turn()});
    if (!message.has_bottleneck()) return;
    spec_.bottlenecks.all.push_back({links_[message.id()],
                                     PerHour(message.bottleneck().capacity_vph()),
                                     message.bottleneck().drop()});
  }

  void Add(const v1::Zone& message) {
    Zone zone{.id = message.id(), .name = message.name()};
    for (const std::string& id : message.node_ids()) {
      zone.nodes.push_back(Find(nodes_, "node_ids", id));
    }
    spec_.zones.Add(std::move(zone));
  }

  void Add(const v1::Movement& message) {
    spec_.movements.push_back({.from = Find(links_, "from_link", message.from_link()),
                               .to = Find(links_, "to_link", message.to_link()),
                               .lanes = message.lane_mask(),
                               .capacity = PerHour(message.capacity_vph()),
                               .delay = FromDuration(message.delay()),
                               .yields = message.yields()});
    if (message.has_signal()) spec_.movements.back().signal = Read(message.signal());
    if (message.controller_id().empty()) return;
    spec_.movements.back().signal_group = {
        Find(controllers_, "controller_id", message.controller_id()), message.signal_group()};
  }

  void Add(const v1::SignalController& message) {
    controllers_[message.id()] = spec_.controllers.Add(Read(message));
  }
  void Add(const v1::SignalCalendar& message) {
    status_.Update(ReadSignalCalendar(message, spec_));
  }

  absl::StatusOr<Network> Build(VehiclesPerMetre jam_density) && {
    RETURN_IF_ERROR(status_);
    spec_.jam_density = jam_density;
    return Network::Build(std::move(spec_));
  }

 private:
  template <class IdType>
  IdType Find(const std::unordered_map<std::string, IdType>& ids, const char* field,
              const std::string& name) {
    if (const auto found = ids.find(name); found != ids.end()) return found->second;
    status_.Update(UnknownId(field, name, "part of the network"));
    return {};
  }

  NetworkSpec spec_;
  std::unordered_map<std::string, NodeId> nodes_;
  std::unordered_map<std::string, LinkId> links_;
  std::unordered_map<std::string, ControllerId> controllers_;
  absl::Status status_;
};

}  // namespace

absl::Status WriteNetworkPage(const Network& network, const std::string& page_token,
                              v1::GetNetworkResponse& page) {
  const NetworkSpec& spec = network.spec();
  const size_t links_from = spec.nodes.size();
  const size_t zones_from = links_from + spec.links.size();
  const size_t movements_from = zones_from + spec.zones.size();
  const size_t controllers_from = movements_from + spec.movements.size();
  ASSIGN_OR_RETURN(const Page items,
                   Page::Open(page_token, controllers_from + spec.controllers.size()));
  if (page_token.empty() && std::ranges::any_of(spec.controllers, &SignalController::scheduled)) {
    WriteSignalCalendar(spec, *page.mutable_signal_calendar());
  }
  page.set_geographic(spec.geographic);
  page.set_jam_density(spec.jam_density * kKilometre);
  page.set_next_page_token(items.Fill([&](size_t i) -> const google::protobuf::Message* {
    if (i < links_from) return Write(spec.nodes[NodeId(i)], page.add_nodes());
    if (i < zones_from) return Write(spec, LinkId(i - links_from), page.add_links());
    if (i < movements_from)
      return Write(spec, spec.zones[ZoneId(i - zones_from)], page.add_zones());
    if (i < controllers_from)
      return Write(spec, spec.movements[i - movements_from], page.add_movements());
    v1::SignalController* added = page.add_controllers();
    Write(spec.controllers[ControllerId(i - controllers_from)], *added);
    return added;
  }));
  return absl::OkStatus();
}

absl::StatusOr<Network> ReadNetwork(const v1::GetNetworkResponse& pages) {
  SpecReader reader;
  for (const v1::Node& node : pages.nodes()) reader.Add(node);
  for (const v1::Link& link : pages.links()) reader.Add(link);
  for (const v1::Zone& zone : pages.zones()) reader.Add(zone);
  for (const v1::SignalController& controller : pages.controllers()) reader.Add(controller);
  if (pages.has_signal_calendar()) reader.Add(pages.signal_calendar());
  for (const v1::Movement& movement : pages.movements()) reader.Add(movement);
  return std::move(reader).Build(pages.jam_density() / kKilometre);
}

}  // namespace rollway::wire
