#include "core/formats/sumo/road_changes.h"

#include <algorithm>
#include <tuple>
#include <utility>

#include "absl/strings/str_cat.h"

namespace rollway {
namespace {

// The share of the capacity that is left, and the speed if it is lower.
using SumoEdgeEffect = std::pair<double, std::optional<MetresPerSecond>>;

MetresPerSecond OwnSpeedOf(pugi::xml_node lane) { return lane.attribute("speed").as_double(); }

struct SumoLaneState {
  int closures = 0;
  MetresPerSecond speed = -1;  // Negative for the lane's own.
};

SumoEdgeEffect EffectOnEdge(pugi::xml_node edge, std::map<pugi::xml_node, SumoLaneState>& states) {
  double lanes = 0;
  double open = 0;
  MetresPerSecond usual = 0;
  MetresPerSecond fastest = 0;
  for (const pugi::xml_node lane : edge.children("lane")) {
    if (!PermitsCars(lane) || OwnSpeedOf(lane) == 0) continue;
    ++lanes;
    usual = std::max(usual, OwnSpeedOf(lane));
    const SumoLaneState& state = states[lane];
    if (state.closures > 0 || state.speed == 0) continue;
    ++open;
    fastest = std::max(fastest, state.speed < 0 ? OwnSpeedOf(lane) : state.speed);
  }
  return {open / lanes, open > 0 && fastest < usual ? std::optional(fastest) : std::nullopt};
}

// Older files keep the steps of a sign and the intervals of a rerouter in a file of their own.
std::vector<pugi::xml_node> PartsOf(SumoXml& xml, pugi::xml_node node, std::string_view name) {
  std::vector<pugi::xml_node> parts = xml.ChildrenInFile(node, "file");
  for (const pugi::xml_node child : xml.Children(node)) parts.push_back(child);
  std::erase_if(parts, [&](pugi::xml_node part) { return !IsElement(part, name); });
  return parts;
}

}  // namespace

void SumoRoadChanges::Read(SumoXml& xml) {
  for (const pugi::xml_node node : xml.Children(xml.root())) {
    if (IsElement(node, "rerouter")) {
      ReadRerouter(xml, node);
    } else if (IsElement(node, "variableSpeedSign")) {
      ReadSign(xml, node);
    } else if (IsElement(node, "calibrator") || IsElement(node, "vaporizer")) {
      xml.Doubt(absl::StrCat(node.name(), " elements, which are not read"));
    }
  }
}

pugi::xml_node SumoRoadChanges::FindEdge(SumoXml& xml, pugi::xml_node node, std::string_view id) {
  if (edges_.empty()) {
    for (const pugi::xml_node edge : net_.root().children("edge")) {
      edges_[AttributeOf(edge, "id")] = edge;
    }
  }
  if (const auto found = edges_.find(id); found != edges_.end()) return found->second;
  xml.Fail(node, "the network has no edge " + Quoted(id));
  return {};
}

pugi::xml_node SumoRoadChanges::FindLane(SumoXml& xml, pugi::xml_node node, std::string_view id) {
  const pugi::xml_node lane = FindEdge(xml, node, EdgeOfLane(id))
                                  .find_child_by_attribute("lane", "id", std::string(id).c_str());
  if (lane.empty()) xml.Fail(node, "the network has no lane " + Quoted(id));
  return lane;
}

void SumoRoadChanges::Add(Seconds time, const LaneEvent& event) {
  if (event.lane.empty() || time == kNever) return;
  events_[AttributeOf(event.lane.parent(), "id")][std::max(0.0, time - begin_)].push_back(event);
}

void SumoRoadChanges::ReadRerouter(SumoXml& xml, pugi::xml_node rerouter) {
  const double heeded =
      rerouter.attribute("off").as_bool() ? 0 : xml.Amount(rerouter, "probability", 1);
  for (const pugi::xml_node interval : PartsOf(xml, rerouter, "interval")) {
    const Seconds start = xml.Time(interval, "begin", begin_);
    const Seconds end = xml.Time(interval, "end", kNever);
    for (const pugi::xml_node node : xml.Children(interval)) {
      // Without permissions, the closure of an edge is only advice to those who heed the rerouter.
      const bool advice = IsElement(node, "closingReroute") && !node.attribute("allow") &&
                          !node.attribute("disallow");
      if (advice && heeded == 0) continue;
      if (advice && (heeded < 1 || rerouter.attribute("vTypes"))) {
        xml.Doubt("closures that only some vehicles heed in SUMO, and which hold for all");
      }
      if (IsElement(node, "closingReroute") || IsElement(node, "closingLaneReroute")) {
        if (start < end) ReadClosure(xml, node, start, end);
      } else if (std::string_view(node.name()).ends_with("Reroute")) {
        xml.Doubt(absl::StrCat(node.name(), " elements, which are not read"));
      }
    }
  }
}

void SumoRoadChanges::ReadClosure(SumoXml& xml, pugi::xml_node closure, Seconds start,
                                  Seconds end) {
  const bool closes =
      (!closure.attribute("allow") && !closure.attribute("disallow")) || !PermitsCars(closure);
  const auto apply = [&](pugi::xml_node lane) {
    if (closes) {
      Add(start, {lane, 1});
      Add(end, {lane, -1});
    } else if (!PermitsCars(lane) && AttributeOf(lane, "allow") != "pedestrian") {
      xml.Doubt("lanes that a rerouter opens to cars, and which stay closed");
    }
  };
  const std::string id = xml.Text(closure, "id");
  if (IsElement(closure, "closingLaneReroute")) return apply(FindLane(xml, closure, id));
  for (const pugi::xml_node lane : FindEdge(xml, closure, id).children("lane")) apply(lane);
}

void SumoRoadChanges::ReadSign(SumoXml& xml, pugi::xml_node sign) {
  std::vector<pugi::xml_node> lanes;
  for (const std::string_view id : Split(AttributeOf(sign, "lanes"), " ")) {
    lanes.push_back(FindLane(xml, sign, id));
  }
  std::map<Seconds, MetresPerSecond> steps;
  for (const pugi::xml_node step : PartsOf(xml, sign, "step")) {
    steps[xml.Time(step, "time")] = xml.Number(step, "speed", -1);
  }
  bool raises = false;
  for (const auto& [time, speed] : steps) {
    for (const pugi::xml_node lane : lanes) {
      Add(time, {.lane = lane, .speed = speed});
      raises |= speed > OwnSpeedOf(lane);
    }
  }
  if (raises) xml.Doubt("variableSpeedSign elements that raise a limit, which stays as it is");
  const auto leaves_out_a_lane = [&](pugi::xml_node lane) {
    const auto all = lane.parent().children("lane");
    return AttributeOf(lane.parent(), "function") == "internal" ||
           std::any_of(all.begin(), all.end(), [&](pugi::xml_node other) {
             return PermitsCars(other) && std::ranges::count(lanes, other) == 0;
           });
  };
  if (std::ranges::any_of(lanes, leaves_out_a_lane)) {
    xml.Doubt(
        "variableSpeedSign elements for a junction or only some lanes, where an edge has the speed "
        "of its fastest lane");
  }
}

std::vector<SupplyChange> SumoRoadChanges::AsIncidents(const NetworkSpec& spec) const {
  std::map<std::tuple<Seconds, Seconds, SumoEdgeEffect>, std::vector<LinkId>> periods;
  constexpr SumoEdgeEffect kUsual(1, std::nullopt);
  for (const LinkId link : spec.links.ids()) {
    const auto events = events_.find(spec.links[link].id);
    if (events == events_.end() || !spec.links[link].open) continue;
    std::map<pugi::xml_node, SumoLaneState> states;
    SumoEdgeEffect effect = kUsual;
    Seconds since = 0;
    for (const auto& [time, at_once] : events->second) {
      for (const LaneEvent& event : at_once) {
        SumoLaneState& state = states[event.lane];
        state = {state.closures + event.closures, event.speed.value_or(state.speed)};
      }
      const SumoEdgeEffect next = EffectOnEdge(edges_.at(events->first), states);
      if (next == effect) continue;
      if (effect != kUsual) periods[{since, time, effect}].push_back(link);
      effect = next;
      since = time;
    }
    if (effect != kUsual) periods[{since, kNever, effect}].push_back(link);
  }
  std::vector<SupplyChange> incidents;
  incidents.reserve(periods.size());
  for (const auto& [period, links] : periods) {
    const auto& [start, end, effect] = period;
    incidents.push_back({.id = std::string(kNetworkIncident) + std::to_string(incidents.size() + 1),
                         .description = "From SUMO's rerouters and speed signs",
                         .links = links,
                         .start = start,
                         .end = end,
                         .remaining_capacity = effect.first,
                         .speed = effect.second});
  }
  return incidents;
}

}  // namespace rollway
