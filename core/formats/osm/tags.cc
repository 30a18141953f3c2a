#include "core/formats/osm/tags.h"

#include <algorithm>

#include "absl/strings/str_split.h"
#include "core/formats/network_file.h"
#include "core/formats/values.h"

namespace rollway {
namespace {

// Whether any of the values in a list such as "bus;taxi" is among the words.
bool AnyAmong(std::string_view values, std::string_view words) {
  const std::vector<std::string_view> all = Split(words, " ");
  return std::ranges::any_of(Split(values, "; "), [&](std::string_view value) {
    return std::ranges::count(all, value) > 0;
  });
}

// By the most specific tag; nothing if none says.
std::optional<bool> AdmitsCars(const OsmTags& tags, const std::string& direction) {
  for (const char* key : {"motorcar", "motor_vehicle", "vehicle", "access"}) {
    for (const std::string_view value : {tags[key + direction], tags[key]}) {
      if (AnyAmong(value, "yes permissive destination designated customers discouraged"))
        return true;
      if (!value.empty() && value != "unknown") return false;
    }
  }
  return std::nullopt;
}

// 1 along the way, -1 against it, 0 both ways, and nothing if it changes by the hour.
std::optional<int> FlowOf(const OsmTags& way, bool roundabout) {
  for (const char* key : {"oneway:motorcar", "oneway:motor_vehicle", "oneway"}) {
    const std::string value = Lower(way[key]);
    if (AnyAmong(value, "yes true 1")) return 1;
    if (AnyAmong(value, "-1 reverse")) return -1;
    if (AnyAmong(value, "no false 0 alternating")) return 0;
    if (value == "reversible") return std::nullopt;
  }
  return roundabout || way["highway"].starts_with("motorway") ? 1 : 0;
}

std::optional<int> LaneCount(std::string_view value) {
  const std::optional<double> count = ParseNumber(Trim(value.substr(0, value.find(';'))));
  if (!count || *count < 0 || *count > 50) return std::nullopt;
  return static_cast<int>(*count);
}

// A value for each lane, empty ones included.
std::vector<std::string> ByLane(std::string_view list) {
  if (list.empty()) return {};
  return absl::StrSplit(std::string(list), '|');
}

// Reads tags that may be given for one direction.
struct DirectedTags {
  std::string_view ForLanes(const std::string& key) const {
    const std::string_view own = way[key + suffix];
    return own.empty() && one_way ? way[key] : own;
  }

  const OsmTags& way;
  bool forward;
  bool one_way;
  std::string suffix = forward ? ":forward" : ":backward";
};

int AllLanes(const DirectedTags& tags, int otherwise) {
  if (const auto own = LaneCount(tags.way["lanes" + tags.suffix])) return *own;
  const std::optional<int> total = LaneCount(tags.way["lanes"]);
  if (!total) {
    const size_t arrows = ByLane(tags.ForLanes("turn:lanes")).size();
    return arrows > 0 && arrows < 50 ? static_cast<int>(arrows) : otherwise;
  }
  const int both = *total - LaneCount(tags.way["lanes:both_ways"]).value_or(0);
  const std::optional<int> other =
      LaneCount(tags.way[tags.forward ? "lanes:backward" : "lanes:forward"]);
  return other || tags.one_way ? both - other.value_or(0) : both / 2;
}

// Leaves out those that are kept for buses.
void CountLanes(const DirectedTags& tags, Carriageway& road) {
  const int all = AllLanes(tags, road.lanes);
  std::vector<std::string> arrows = ByLane(tags.ForLanes("turn:lanes"));
  std::vector<char> kept(std::max(all, 0));
  int counted = 0;
  for (const std::string mode : {"bus", "psv"}) {
    const std::vector<std::string> uses = ByLane(tags.ForLanes(mode + ":lanes"));
    for (size_t i = 0; i < std::min(uses.size(), kept.size()); ++i)
      kept[i] |= uses[i] == "designated";
    const int shared = tags.one_way ? 0 : LaneCount(tags.way["lanes:" + mode]).value_or(0) / 2;
    counted = std::max(counted, LaneCount(tags.ForLanes("lanes:" + mode)).value_or(shared));
  }
  road.lanes = std::max(1, all - std::max(counted, static_cast<int>(std::ranges::count(kept, 1))));
  if (arrows.size() != kept.size()) return;
  for (size_t i = 0; i < arrows.size(); ++i) {
    if (kept[i] == 0) road.arrows.push_back(std::move(arrows[i]));
  }
  if (std::ssize(road.arrows) != road.lanes) road.arrows.clear();
}

// A number, or a kind of road in some country, as in "DE:urban" or "DE:zone30".
std::optional<MetresPerSecond> SpeedLimit(std::string_view value) {
  value = Trim(value.substr(0, value.find_first_of(";|")));
  if (const auto speed = ParseSpeed(value, kKilometrePerHour); speed.ok()) {
    return *speed > 0 && *speed < 200 * kKilometrePerHour ? std::optional(*speed) : std::nullopt;
  }
  const double unit = value.starts_with("GB") || value.starts_with("US") ? *ParseSpeedUnit("mph")
                                                                         : kKilometrePerHour;
  const std::optional<double> zone =
      ParseNumber(value.substr(value.find_last_not_of("0123456789") + 1));
  if (zone > 0.0 && zone < 200.0 && value.find("zone") != value.npos) return *zone * unit;
  for (const auto& [kind, kph] : {std::pair("urban", 50),
                                  {"rural", 90},
                                  {"nsl_single", 96},
                                  {"nsl_dual", 112},
                                  {"none", 130},
                                  {"walk", 7},
                                  {"living_street", 10}}) {
    if (value.ends_with(kind)) return kph * kKilometrePerHour;
  }
  return std::nullopt;
}

}  // namespace

std::optional<size_t> RankOfRoad(const OsmTags& way) {
  std::string_view kind = way["highway"];
  if (kind.ends_with("_link")) kind.remove_suffix(5);
  if (kind == "road") kind = "unclassified";
  const auto found = std::ranges::find(kRoadClasses, kind, &RoadClass::name);
  if (found == kRoadClasses.end() || way["area"] == "yes" ||
      AnyAmong(way["service"], "parking_aisle driveway drive-through emergency_access")) {
    return std::nullopt;
  }
  return found - kRoadClasses.begin();
}

std::optional<Carriageway> CarriagewayOf(const OsmTags& way, bool forward) {
  const std::optional<size_t> rank = RankOfRoad(way);
  if (!rank) return std::nullopt;
  Carriageway road{.rank = *rank,
                   .ramp = way["highway"].ends_with("_link"),
                   .roundabout = AnyAmong(way["junction"], "roundabout circular")};
  const std::optional<int> flow = FlowOf(way, road.roundabout);
  const DirectedTags tags{way, forward, flow != 0};
  if (!flow || flow == (forward ? -1 : 1) || !AdmitsCars(way, tags.suffix).value_or(true) ||
      way["hov"] == "designated") {
    return std::nullopt;
  }
  const RoadClass& usual = kRoadClasses[*rank];
  // Unless it is divided, a road with no word on its lanes mostly has one each way.
  road.lanes = tags.one_way && !road.ramp && !road.roundabout ? usual.lanes : 1;
  CountLanes(tags, road);
  road.speed = std::min(usual.kph, road.roundabout ? 30
                                   : road.ramp     ? 60
                                                   : usual.kph) *
               kKilometrePerHour;
  for (const std::string& key : {std::string("maxspeed"), "maxspeed" + tags.suffix}) {
    road.speed = SpeedLimit(way[key]).value_or(road.speed);
  }
  return road;
}

std::string NameOfRoad(const OsmTags& way) {
  const std::string name(way["name"]);
  const std::string ref(way["ref"]);
  return name.empty() || ref.empty() ? name + ref : name + " (" + ref + ')';
}

bool BarsCars(const OsmTags& node) {
  if (node["barrier"].empty()) return false;
  const bool fixed =
      AnyAmong(node["barrier"],
               "bollard block jersey_barrier bus_trap sump_buster cycle_barrier chain "
               "planter stile turnstile kissing_gate motorcycle_barrier fence wall");
  return !AdmitsCars(node, "").value_or(!fixed);
}

bool IsTrafficSignal(const OsmTags& node) {
  return node["highway"] == "traffic_signals" &&
         !AnyAmong(node["traffic_signals"],
                   "blinker blink_mode emergency ramp_meter continuous_green");
}

std::string_view RestrictionOnCars(const OsmTags& relation) {
  if (AnyAmong(relation["except"], "motorcar motor_vehicle")) return {};
  for (const char* key : {"restriction:motorcar", "restriction:motor_vehicle"}) {
    if (!relation[key].empty()) return relation[key];
  }
  const bool for_cars =
      AnyAmong(relation["type"], "restriction restriction:motorcar restriction:motor_vehicle");
  return for_cars ? relation["restriction"] : "";
}

}  // namespace rollway
