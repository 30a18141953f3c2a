#include "core/formats/sumo/lane_rules.h"

#include <algorithm>
#include <map>
#include <string_view>

namespace rollway {

void ApplySumoTypeSpeeds(SumoXml& file, SumoXml& net) {
  std::map<std::string_view, MetresPerSecond> speeds;
  for (const pugi::xml_node type : file.Children(file.root())) {
    if (!IsElement(type, "type")) continue;
    const pugi::xml_node limit = type.find_child_by_attribute("restriction", "vClass", "passenger");
    if (!limit.empty()) speeds[AttributeOf(type, "id")] = file.Amount(limit, "speed");
  }
  if (speeds.empty()) return;
  for (const pugi::xml_node edge : net.root().children("edge")) {
    const auto speed = speeds.find(AttributeOf(edge, "type"));
    if (speed == speeds.end()) continue;
    for (const pugi::xml_node lane : edge.children("lane")) {
      lane.attribute("speed").set_value(speed->second);
    }
  }
}

void DoubtSumoLanes(SumoXml& net) {
  for (const pugi::xml_node edge : net.root().children("edge")) {
    if (AttributeOf(edge, "function") == "internal") continue;
    pugi::xml_node outer;  // The last lane for cars.
    bool differ = false;
    bool divided = false;
    const auto bars = [](pugi::xml_node lane, const char* side) {
      return !AttributeOf(lane, side).empty() && !ListsCars(lane, side);
    };
    for (const pugi::xml_node lane : edge.children("lane")) {
      if (!PermitsCars(lane)) continue;
      if (!outer.empty()) {
        differ |= AttributeOf(lane, "speed") != AttributeOf(outer, "speed");
        divided |= bars(outer, "changeLeft") || bars(lane, "changeRight");
      }
      outer = lane;
    }
    if (differ) net.Doubt("edges whose lanes differ in speed, and which have the fastest");
    if (divided) net.Doubt("edges with a ban on changing lanes, which is not kept to");
    if (!outer.empty() && !edge.attribute("bidi").empty()) {
      net.Doubt("bidi edges, whose two directions do not wait for each other");
    }
  }
  for (const pugi::xml_node junction : net.root().children("junction")) {
    if (AttributeOf(junction, "type") == "rail_crossing") {
      net.Doubt("rail crossings, which never close");
    }
  }
}

}  // namespace rollway
