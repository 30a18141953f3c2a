#include <algorithm>
#include <map>
#include <unordered_map>
#include <utility>

#include "core/base/status.h"
#include "core/formats/network_file.h"
#include "core/formats/sumo/lane_rules.h"
#include "core/formats/sumo/right_of_way.h"
#include "core/formats/sumo/road_changes.h"
#include "core/formats/sumo/signal_programs.h"
#include "core/formats/sumo/turn_costs.h"
#include "core/formats/sumo/xml.h"
#include "core/formats/values.h"

namespace rollway {
namespace {

std::vector<Point> ReadSumoPoints(SumoXml& xml, pugi::xml_node node, const char* attribute) {
  std::vector<Point> points;
  for (const std::string_view text : Split(AttributeOf(node, attribute), " ")) {
    std::vector<std::string_view> numbers = Split(text, ",");
    numbers.resize(2);
    const std::optional<double> x = ParseNumber(numbers[0]);
    const std::optional<double> y = ParseNumber(numbers[1]);
    if (x && y) points.push_back({*x, *y});
    if (!x || !y) xml.Fail(node, attribute + (' ' + Quoted(text)) + " is not a point");
  }
  return points;
}

// Returns the network's file.
std::filesystem::path ReadSumoConfiguration(SumoXml& xml, SumoRun& run) {
  const auto option = [&](std::initializer_list<std::string_view> names) {
    return xml.root().find_node([&](pugi::xml_node node) {
      return std::ranges::count(names, node.name()) > 0 && !node.first_attribute().empty();
    });
  };
  const auto value = [](pugi::xml_node node) {
    return node.attribute("v").empty() ? "value" : "v";
  };
  const auto files = [&](std::initializer_list<std::string_view> names) {
    std::vector<std::filesystem::path> paths;
    const pugi::xml_node node = option(names);
    for (const std::string_view written : Split(AttributeOf(node, value(node)), ",;")) {
      std::string name(Trim(written));
      std::ranges::replace(name, '\\', '/');
      for (size_t at = name.find("%20"); at != name.npos; at = name.find("%20"))
        name.replace(at, 3, " ");
      if (!name.empty()) paths.push_back(std::filesystem::path(xml.name()).parent_path() / name);
    }
    return paths;
  };
  run.route_files = files({"route-files", "routes", "r"});
  run.additional_files = files({"additional-files", "additional", "a"});
  const pugi::xml_node begin = option({"begin", "b"});
  const pugi::xml_node end = option({"end", "e"});
  const pugi::xml_node scale = option({"scale"});
  run.begin = xml.Time(begin, value(begin), 0);
  run.end = xml.Time(end, value(end), -1);
  if (run.end < 0) run.end = kNever;
  run.scale = xml.Amount(scale, value(scale), 1);
  const pugi::xml_node all_off = option({"tls.all-off"});
  run.signals_off = IsSumoTrue(AttributeOf(all_off, value(all_off)));
  for (const char* name : {"load-state", "max-num-vehicles", "max-depart-delay"}) {
    const pugi::xml_node node = option({name});
    if (!node.empty() && !AttributeOf(node, value(node)).starts_with('-')) {
      xml.Doubt(std::string(name) + " options, which are not read");
    }
  }
  const std::vector<std::filesystem::path> nets = files({"net-file", "net", "n"});
  if (nets.size() == 1) return nets[0];
  xml.Fail(xml.root(), "it is neither a SUMO network nor a configuration with one net-file");
  return {};
}

class SumoNetworkReader {
 public:
  SumoNetworkReader(SumoXml& xml, SumoPrograms& programs, NetworkFile& network)
      : xml_(xml), programs_(programs), network_(network), spec_(network.spec) {}

  absl::Status Read(const NetworkOptions& options, Warnings& warnings) {
    const pugi::xml_node net = xml_.root();
    const pugi::xml_node location = net.child("location");
    if (AttributeOf(location, "projParameter").size() > 1) {
      network_.crs = AttributeOf(location, "projParameter");
    }
    const std::vector<Point> offset = ReadSumoPoints(xml_, location, "netOffset");
    if (!offset.empty() && (!network_.crs.empty() || !options.crs.empty())) offset_ = offset[0];
    for (const pugi::xml_node junction : net.children("junction")) AddJunction(junction);
    for (const pugi::xml_node edge : net.children("edge")) AddEdge(edge);
    for (const pugi::xml_node connection : net.children("connection")) ContinueLane(connection);
    for (const pugi::xml_node connection : net.children("connection")) AddConnection(connection);
    for (const pugi::xml_node junction : net.children("junction"))
      right_of_way_.Read(xml_, junction);
    RETURN_IF_ERROR(xml_.status());
    if (const size_t never = AddMovements(); never > 0) {
      Warn(warnings, xml_.name(), 0,
           "turns that are never green, and so are banned: " + std::to_string(never));
    }
    return absl::OkStatus();
  }

 private:
  // A lane across a junction.
  struct InnerLane {
    Metres length = 0;
    MetresPerSecond speed = 0;
    std::string next;
  };

  // The connections from one edge to another.
  struct SumoTurn {
    Movement movement;
    SumoCrossing crossing;
    bool zipper = true;
    std::string light;
    std::vector<size_t> signals;
    bool bypasses_light = false;
  };

  Point Unshifted(Point point) const { return {point.x - offset_.x, point.y - offset_.y}; }

  void AddJunction(pugi::xml_node junction) {
    if (AttributeOf(junction, "type") == "internal") return;
    const Node node{
        .id = xml_.Text(junction, "id"),
        .position = Unshifted({xml_.Number(junction, "x"), xml_.Number(junction, "y")})};
    if (!nodes_.emplace(node.id, spec_.nodes.Add(node)).second) xml_.Fail(junction, "is repeated");
  }

  NodeId JunctionOf(pugi::xml_node edge, const char* end) {
    const std::string id = xml_.Text(edge, end);
    if (const auto found = nodes_.find(id); found != nodes_.end()) return found->second;
    xml_.Fail(edge, "there is no junction " + Quoted(id));
    return {};
  }

  // A lane with a speed of zero is closed.
  Seconds TimeOf(pugi::xml_node lane) {
    const MetresPerSecond speed = xml_.Amount(lane, "speed");
    return speed > 0 ? xml_.Amount(lane, "length") / speed : kNever;
  }

  void AddEdge(pugi::xml_node edge) {
    const std::string_view function = AttributeOf(edge, "function");
    if (function == "internal" || function == "crossing" || function == "walkingarea") {
      for (const pugi::xml_node lane : edge.children("lane")) {
        inner_lanes_[xml_.Text(lane, "id")] = {xml_.Amount(lane, "length"),
                                               xml_.Amount(lane, "speed")};
      }
      edges_.emplace(xml_.Text(edge, "id"), LinkId());
      return;
    }
    Link link{
        .id = xml_.Text(edge, "id"),
        .name = std::string(AttributeOf(edge, "name")),
        .tail = JunctionOf(edge, "from"),
        .head = JunctionOf(edge, "to"),
        .length = xml_.Amount(edge.child("lane").empty() ? edge : edge.child("lane"), "length"),
        .free_flow_time = kNever,
        .lanes = 0,
        .only_listed_turns = true,
        .shape = ReadSumoPoints(xml_, edge, "shape")};
    if (link.shape.size() < 2) link.shape.clear();
    for (Point& point : link.shape) point = Unshifted(point);
    std::vector<int> numbers;  // SUMO counts lanes from the outside.
    for (const pugi::xml_node lane : edge.children("lane")) {
      const bool open = PermitsCars(lane) && TimeOf(lane) < kNever;
      numbers.push_back(open ? ++link.lanes : 0);
      if (open) link.free_flow_time = std::min(link.free_flow_time, TimeOf(lane));
    }
    for (int& number : numbers) number = number == 0 ? 0 : link.lanes + 1 - number;
    link.open = link.lanes > 0;
    link.capacity = link.lanes * kUsualLaneCapacity;
    if (!link.open) {
      link.free_flow_time = 0;
      link.lanes = 1;
    }
    if (!xml_.status().ok()) return;
    const std::string_view type = AttributeOf(edge, "type");
    link.freeway =
        type.starts_with("highway.") ? type == "highway.motorway" : LooksLikeFreeway(link, spec_);
    if (!edges_.emplace(link.id, spec_.links.Add(link)).second) xml_.Fail(edge, "is repeated");
    lane_numbers_.Add(std::move(numbers));
  }

  // Where a turn waits inside a junction, it takes two lanes to cross it.
  void ContinueLane(pugi::xml_node connection) {
    const auto lane =
        inner_lanes_.find(xml_.Text(connection, "from") + '_' + xml_.Text(connection, "fromLane"));
    if (lane != inner_lanes_.end()) lane->second.next = AttributeOf(connection, "via");
  }

  // The states are those of a minor road, a stop, an all-way stop, an equal, and a light that is
  // off.
  SumoCrossing CrossingOf(pugi::xml_node connection) const {
    constexpr Metres kDefaultVisibility = 4.5;
    const std::string_view state = AttributeOf(connection, "state");
    SumoCrossing crossing{.stops = state == "s" || state == "w"};
    if (state == "m" || state == "=" || state == "o") {
      crossing.visibility = xml_.Number(connection, "visibility", -1);
      if (crossing.visibility < 0) crossing.visibility = kDefaultVisibility;
    }
    auto lane = inner_lanes_.find(std::string(AttributeOf(connection, "via")));
    for (int hops = 0; hops < 4 && lane != inner_lanes_.end(); ++hops) {
      crossing.length += lane->second.length;
      crossing.speed = std::min(crossing.speed, lane->second.speed);
      lane = inner_lanes_.find(lane->second.next);
    }
    return crossing;
  }

  // The edge at one end of a connection, and the lane's number; 0 if it is not for cars.
  std::pair<LinkId, int> EndOf(pugi::xml_node connection, const char* edge, const char* lane) {
    const std::string id = xml_.Text(connection, edge);
    const auto found = edges_.find(id);
    if (found == edges_.end()) xml_.Fail(connection, "there is no edge " + Quoted(id));
    if (found == edges_.end() || !found->second.valid()) return {};
    const std::vector<int>& numbers = lane_numbers_[found->second];
    const double index = xml_.Amount(connection, lane);
    if (index < static_cast<double>(numbers.size())) {
      return {found->second, numbers[static_cast<size_t>(index)]};
    }
    xml_.Fail(connection, "edge " + Quoted(id) + " has no lane " + FormatNumber(index));
    return {};
  }

  void AddConnection(pugi::xml_node connection) {
    const auto [from, lane] = EndOf(connection, "from", "fromLane");
    const auto [to, next_lane] = EndOf(connection, "to", "toLane");
    const SumoCrossing crossing = CrossingOf(connection);
    const bool for_cars =
        lane > 0 && next_lane > 0 && PermitsCars(connection) && crossing.speed > 0;
    if (from.valid() && to.valid()) {
      right_of_way_.Add(spec_.links[from].id + '_' + xml_.Text(connection, "fromLane"),
                        for_cars ? std::pair(from, to) : SumoRightOfWay::Ends());
    }
    if (!for_cars) return;
    SumoTurn& turn =
        turns_.try_emplace({from, to}, SumoTurn{{.from = from, .to = to, .yields = true}, crossing})
            .first->second;
    turn.movement.lanes |= LaneBits(lane, lane);
    if (std::pair(crossing.visibility, crossing.speed) >
        std::pair(turn.crossing.visibility, turn.crossing.speed)) {
      turn.crossing = crossing;
    }
    // Minor, stop, and without priority at a light that is off. Equal turns share the room.
    const std::string_view state = AttributeOf(connection, "state");
    turn.movement.yields &= state == "m" || state == "s" || state == "o";
    turn.zipper &= state == "Z";
    const std::string light(AttributeOf(connection, "tl"));
    const std::optional<size_t> signals = programs_.SignalsOf(light);
    const double index = signals ? xml_.Number(connection, "linkIndex") : -1;
    if (index < 0) {
      turn.bypasses_light = true;
    } else if (index < static_cast<double>(*signals)) {
      turn.light = light;
      turn.signals.push_back(static_cast<size_t>(index));
    } else {
      xml_.Fail(connection,
                "the program of " + Quoted(light) + " has no signal " + FormatNumber(index));
    }
  }

  // Returns how many turns are never green.
  size_t AddMovements() {
    size_t never = 0;
    for (auto& [ends, turn] : turns_) {
      Movement& movement = turn.movement;
      const Link& from = spec_.links[movement.from];
      if (!turn.bypasses_light) {
        spec_.nodes[from.head].controller = turn.light;
        if (!programs_.Time(turn.light, turn.signals, movement)) {
          ++never;
          continue;
        }
        turn.crossing = {turn.crossing.length, turn.crossing.speed};
      }
      if (turn.bypasses_light ? !turn.zipper : programs_.Permissive(turn.light, turn.signals)) {
        movement.foes = right_of_way_.FoesOf(ends);
      }
      spec_.movements.push_back(std::move(movement));
      network_.sumo->crossings.push_back(turn.crossing);
    }
    return never;
  }

  SumoXml& xml_;
  SumoPrograms& programs_;
  NetworkFile& network_;
  NetworkSpec& spec_;
  Point offset_;
  std::unordered_map<std::string, NodeId> nodes_;
  std::unordered_map<std::string, LinkId> edges_;  // Not valid() inside a junction.
  IdVector<LinkId, std::vector<int>> lane_numbers_;
  std::unordered_map<std::string, InnerLane> inner_lanes_;
  std::map<std::pair<LinkId, LinkId>, SumoTurn> turns_;
  SumoRightOfWay right_of_way_;
};

}  // namespace

absl::StatusOr<NetworkFile> ReadSumoNetwork(const NetworkOptions& options, Warnings& warnings) {
  NetworkFile network{.units = NetworkFile::Units::kFixedByFormat, .sumo = SumoRun()};
  std::optional<SumoXml> xml(options.path);
  RETURN_IF_ERROR(xml->status());
  if (!IsElement(xml->root(), "net")) {
    const std::filesystem::path net = ReadSumoConfiguration(*xml, *network.sumo);
    RETURN_IF_ERROR(xml->status());
    xml->ReportDoubts(warnings);
    RETURN_IF_ERROR(xml.emplace(net).status());
  }
  network.links_file = xml->name();
  SumoPrograms programs(*network.sumo);
  programs.Read(*xml);
  ApplySumoTypeSpeeds(*xml, *xml);
  SumoRoadChanges changes(*xml, network.sumo->begin);
  for (const std::filesystem::path& path : network.sumo->additional_files) {
    SumoXml additional(path);
    ApplySumoTypeSpeeds(additional, *xml);
    changes.Read(additional);
    programs.Read(additional);
    additional.ReportDoubts(warnings);
    RETURN_IF_ERROR(additional.status());
  }
  RETURN_IF_ERROR(SumoNetworkReader(*xml, programs, network).Read(options, warnings));
  programs.AddControllers(network);
  DoubtSumoLanes(*xml);
  xml->ReportDoubts(warnings);
  network.incidents = changes.AsIncidents(network.spec);
  PriceSumoTurns(SumoDriver(), network);
  return network;
}

}  // namespace rollway
