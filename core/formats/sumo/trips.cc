#include "core/formats/sumo/trips.h"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <set>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/base/status.h"
#include "core/formats/sumo/departures.h"
#include "core/formats/sumo/edge_graph.h"
#include "core/formats/sumo/routes.h"
#include "core/formats/sumo/xml.h"
#include "core/formats/values.h"

namespace rollway {
namespace {

constexpr Metres kAtEndOfEdge = 10;  // SUMO's own default is a vehicle's length along it.

// "busStop ID" and so on, if `kind` is a sort of place at which vehicles stop.
std::string StoppingPlaceKey(std::string_view kind, std::string_view id) {
  if (kind == "trainStop") kind = "busStop";
  const bool stops = kind == "busStop" || kind == "containerStop" || kind == "parkingArea" ||
                     kind == "chargingStation";
  return stops ? std::string(kind) + ' ' + std::string(id) : "";
}

class SumoTripReader {
 public:
  explicit SumoTripReader(const NetworkFile& network)
      : spec_(network.spec), run_(*network.sumo), graph_(spec_), routes_(graph_) {}

  // SUMO reads a route file as time goes on, and an additional file all at once.
  absl::Status Read(const std::filesystem::path& path, bool route_file, Warnings& warnings) {
    SumoXml xml(path);
    xml_ = &xml;
    if (IsElement(xml.root(), "net") || IsElement(xml.root(), "osm")) {
      xml.Fail(xml.root(), "this is a network, not demand");
    }
    latest_begin_ = route_file ? std::optional(-kNever) : std::nullopt;
    for (const pugi::xml_node node : xml.Children(xml.root())) {
      if (!IsElement(node, "interval") && !IsElement(node, "tazs")) {
        ReadElement(node);
        continue;
      }
      for (const pugi::xml_node child : xml.Children(node)) ReadElement(child);
    }
    xml.ReportDoubts(warnings);
    return xml.status();
  }

  SumoTrips Take() && { return std::move(trips_); }

 private:
  using Place = SumoTrips::Place;
  using Edges = SumoEdgeGraph::Edges;

  // Where a trip starts or ends.
  struct TripEnd {
    Place place;
    LinkId edge;  // If it names one.
  };

  void ReadElement(pugi::xml_node node) {
    const std::string_view name = node.name();
    if (name == "vehicle" || name == "trip" || name == "flow" || name == "tazRelation") {
      AddVehicles(node);
    } else if (name == "route" || name == "routeDistribution") {
      routes_.Add(*xml_, node);
    } else if (name == "vType" || name == "vTypeDistribution") {
      types_.Add(*xml_, node);
    } else if (name == "taz") {
      AddDistrict(node);
    } else if (name == "person" || name == "personFlow") {
      xml_->Doubt("persons and flows of them, which are left out");
    } else if (name == "edgeRelation") {
      xml_->Doubt("edgeRelation elements, which are not read");
    } else if (std::string key = StoppingPlaceKey(name, AttributeOf(node, "id")); !key.empty()) {
      stopping_places_[std::move(key)] = graph_.FindEdge(EdgeOfLane(AttributeOf(node, "lane")));
    }
  }

  void AddDistrict(pugi::xml_node node) {
    const Edges both = graph_.Read(*xml_, node, "edges");
    SumoTrips::District district{xml_->Text(node, "id"), both, both};
    std::map<bool, std::set<double>> weights;
    for (const pugi::xml_node child : node.children()) {
      const bool sink = IsElement(child, "tazSink");
      if (!sink && !IsElement(child, "tazSource")) continue;
      const double weight = xml_->Amount(child, "weight", 1);
      if (weight == 0) continue;
      weights[sink].insert(weight);
      Edges& links = sink ? district.sinks : district.sources;
      for (const LinkId link : graph_.Read(*xml_, child, "id")) links.push_back(link);
    }
    if (weights[false].size() > 1 || weights[true].size() > 1) {
      xml_->Doubt("taz elements whose edges differ in weight, and count alike");
    }
    for (Edges* links : {&district.sources, &district.sinks}) {
      std::erase_if(*links, [&](LinkId link) { return !spec_.links[link].open; });
      std::ranges::sort(*links);
      links->erase(std::unique(links->begin(), links->end()), links->end());
    }
    if (!districts_.emplace(district.id, trips_.districts.size()).second) {
      xml_->Fail(node, "is repeated");
    }
    trips_.districts.push_back(std::move(district));
  }

  void AddVehicles(pugi::xml_node node) {
    const SumoTypeMix& type = types_.Of(*xml_, node);
    const std::string_view depart = AttributeOf(node, IsElement(node, "flow") ? "begin" : "depart");
    const bool triggered = depart.ends_with("riggered") || depart == "split";
    if (triggered || type.has_cycles_or_trains) {
      xml_->Doubt("cycles, trains, ships and triggered vehicles, which are left out");
    }
    if (triggered || type.cars + type.buses == 0) return;
    CheckOrder(node);
    ReadRows(node, type);
    if (const std::vector<SumoRoute>* routes = routes_.Of(*xml_, node)) {
      AddOnRoutes(node, *routes, type.cars == 0);
    } else {
      AddTrip(node);
    }
  }

  void CheckOrder(pugi::xml_node node) {
    if (!latest_begin_ || IsElement(node, "tazRelation")) return;
    const Seconds begin = SumoBeginOf(*xml_, node, run_);
    if (begin < *latest_begin_) {
      xml_->Doubt("vehicles and flows out of order of time, which SUMO ignores and which are kept");
    }
    latest_begin_ = std::max(*latest_begin_, begin);
  }

  // Sets `rows_` to the departures of the cars, and of the buses.
  void ReadRows(pugi::xml_node node, const SumoTypeMix& type) {
    ReadSumoDepartures(*xml_, node, run_, type.all, rows_);
    double drawn = 0;
    for (size_t i = 0, size = rows_.size(); i < size; ++i) {
      const DemandRow row = rows_[i];
      drawn += row.vehicles;
      rows_[i].vehicles *= type.cars / type.all;
      if (type.buses == 0) continue;
      DemandRow& buses = type.cars == 0 ? rows_[i] : rows_.emplace_back(row);
      buses.vehicles = row.vehicles * (type.buses / type.all);
      buses.user_class = UserClass::kPs;
    }
    if (rows_.empty()) return;
    for (const auto& [rule, vehicles] : type.speed_rules) {
      const SumoSpeedRule own{ReadSumoSpeedFactor(*xml_, node, rule.factor), rule.top_speed};
      trips_.speed_rules[own] += drawn * vehicles / type.all;
    }
    trips_.driver.Add(type.driver, drawn / type.all);
    if (type.has_other_classes) {
      xml_->Doubt("vehicles and flows whose vClass is not passenger, and which drive as cars do");
    }
  }

  // Buses are PS drivers anyway, so their stops fix nothing.
  void AddOnRoutes(pugi::xml_node node, const std::vector<SumoRoute>& routes, bool buses) {
    const bool stops =
        !node.child("stop").empty() || std::ranges::any_of(routes, &SumoRoute::has_stops);
    const bool fixed = !buses && (stops || !node.attribute("via").empty());
    if (routes.empty() || rows_.empty()) return;
    if (stops) DoubtStops();
    const Edges& any = routes[0].edges;
    const std::span<const LinkId> driven = DrivenPart(*xml_, node, any);
    DoubtEnds(node, driven.front(), driven.back(), fixed || buses || graph_.HasLoop(driven));
    const bool same_ends = std::ranges::all_of(routes, [&](const SumoRoute& route) {
      return route.edges.front() == any.front() && route.edges.back() == any.back();
    });
    const auto add = [&](const SumoRoute& route, DemandRow row, double share) {
      row.vehicles *= share;
      AddRoute(&route == routes.data() ? driven : DrivenPart(*xml_, node, route.edges), row, fixed);
    };
    for (const DemandRow& row : rows_) {
      // Shares of single vehicles would be rounded the same way each time.
      if (!same_ends && row.end - row.start < 2 * kSumoInstant) {
        add(Draw(routes), row, 1);
      } else {
        for (const SumoRoute& route : routes) add(route, row, route.share);
      }
    }
  }

  // Steps of the golden ratio spread any run of draws evenly.
  const SumoRoute& Draw(const std::vector<SumoRoute>& routes) {
    double left = draw_ = std::fmod(draw_ + std::numbers::phi, 1);
    for (const SumoRoute& route : routes) {
      left -= route.share;
      if (left < 0) return route;
    }
    return routes.back();
  }

  // `end` is "from" or "to". A trip that names no such end has `otherwise`, if that is valid().
  TripEnd EndOf(pugi::xml_node node, const std::string& end, LinkId otherwise) {
    const bool relation = IsElement(node, "tazRelation");
    const auto on = [&](LinkId edge) {
      return TripEnd{{.node = end == "from" ? spec_.links[edge].tail : spec_.links[edge].head},
                     edge};
    };
    if (const Edges edges = relation ? Edges() : graph_.Read(*xml_, node, end.c_str());
        !edges.empty()) {
      return on(edges[0]);
    }
    const std::string district(AttributeOf(node, (relation ? end : end + "Taz").c_str()));
    if (districts_.contains(district)) return {{.district = district}};
    const std::string_view junction = AttributeOf(node, (end + "Junction").c_str());
    const NodeId found = graph_.FindJunction(junction.empty() ? district : junction);
    if (found.valid()) return {{.node = found}};
    if (!district.empty()) {
      xml_->Fail(node, "there is no taz " + Quoted(district) +
                           "; set network.zones to the file that has it");
    } else if (!junction.empty()) {
      xml_->Fail(node, "the network has no junction " + Quoted(junction));
    } else if (node.attribute((end + "XY").c_str()) || node.attribute((end + "LonLat").c_str())) {
      xml_->Fail(node, "it is placed by coordinates; let duarouter turn them into edges");
    } else if (otherwise.valid()) {
      return on(otherwise);
    }
    xml_->Fail(node, "it has no route, and no " + end + " edge, taz or junction");
    return {};
  }

  Edges EdgesAt(const TripEnd& end, bool start) const {
    if (end.edge.valid()) return {end.edge};
    if (const NodeId node = end.place.node; node.valid()) {
      return start ? graph_.OutOf(node) : graph_.Into(node);
    }
    const SumoTrips::District& district = trips_.districts[districts_.at(end.place.district)];
    return start ? district.sources : district.sinks;
  }

  Edges StopsOf(pugi::xml_node node) {
    Edges edges;
    for (const pugi::xml_node stop : node.children("stop")) {
      LinkId edge = graph_.FindEdge(stop.attribute("edge") ? AttributeOf(stop, "edge")
                                                           : EdgeOfLane(AttributeOf(stop, "lane")));
      for (const pugi::xml_attribute each : stop.attributes()) {
        const auto place = stopping_places_.find(StoppingPlaceKey(each.name(), each.value()));
        if (place != stopping_places_.end()) edge = place->second;
      }
      if (edge.valid()) edges.push_back(edge);
      if (!edge.valid()) xml_->Doubt("stops at places that the files lack, which are left out");
    }
    return edges;
  }

  // The places that a trip passes, each as the edges by which it may do so.
  std::vector<Edges> WaypointsOf(pugi::xml_node node, const Edges& stops) {
    std::vector<Edges> waypoints;
    const Edges via = graph_.Read(*xml_, node, "via");
    for (const std::string_view id : Split(AttributeOf(node, "viaJunctions"), " ")) {
      const NodeId junction = graph_.FindJunction(id);
      if (junction.valid()) waypoints.push_back(graph_.Into(junction));
      if (!junction.valid()) xml_->Fail(node, "the network has no junction " + Quoted(id));
    }
    for (const LinkId edge : via.empty() && waypoints.empty() ? stops : via) {
      if (spec_.links[edge].open) waypoints.push_back({edge});
      if (!spec_.links[edge].open)
        xml_->Doubt("vias and stops that are closed to cars, and left out");
    }
    if (node.attribute("viaXY") || node.attribute("viaLonLat")) {
      xml_->Doubt("trips whose viaXY or viaLonLat is not kept to");
    }
    return waypoints;
  }

  // For vehicles without a route. They get one where their ends cannot say what they drive.
  void AddTrip(pugi::xml_node node) {
    const Edges stops = StopsOf(node);
    const TripEnd from = EndOf(node, "from", stops.empty() ? LinkId() : stops.front());
    const TripEnd to = EndOf(node, "to", stops.empty() ? from.edge : stops.back());
    std::vector<Edges> waypoints = WaypointsOf(node, stops);
    if (rows_.empty() || !xml_->status().ok()) return;
    if (!stops.empty()) DoubtStops();
    const bool behind = from.edge.valid() && from.edge == to.edge &&
                        PositionOn(from.edge, node, "departPos").value_or(0) >
                            PositionOn(to.edge, node, "arrivalPos").value_or(kNever);
    const bool fixed = behind || !waypoints.empty();
    const bool round_trip = from.place == to.place && !IsElement(node, "tazRelation");
    if (fixed || round_trip || node.attribute("departEdge") || node.attribute("arrivalEdge")) {
      waypoints.insert(waypoints.begin(), EdgesAt(from, /*start=*/true));
      waypoints.push_back(EdgesAt(to, /*start=*/false));
      if (const Edges& route = graph_.Route(waypoints, behind); !route.empty()) {
        const std::span<const LinkId> driven = DrivenPart(*xml_, node, route);
        DoubtEnds(node, driven.front(), driven.back(), fixed || graph_.HasLoop(driven));
        for (const DemandRow& row : rows_) AddRoute(driven, row, fixed);
        return;
      }
      xml_->Doubt(
          "trips whose via, stops or loop no car can drive, and which keep only their ends");
    }
    DoubtEnds(node, from.edge, to.edge, /*fixed=*/false);
    for (const DemandRow& row : rows_) trips_.flows.push_back({from.place, to.place, row});
  }

  // A negative position counts from the end. Nothing for a word, such as "random".
  std::optional<Metres> PositionOn(LinkId edge, pugi::xml_node node, const char* attribute) const {
    const std::optional<Metres> position = ParseNumber(AttributeOf(node, attribute));
    return position && *position < 0 ? *position + spec_.links[edge].length : position;
  }

  void DoubtStops() { xml_->Doubt("vehicles and flows with stops, at which they do not wait"); }

  // An edge is not valid() where the trip names none.
  void DoubtEnds(pugi::xml_node node, LinkId first, LinkId last, bool fixed) {
    const auto within = [&](LinkId edge, const char* attribute, bool at_start) {
      if (!edge.valid()) return false;
      const Metres end = at_start ? 0 : spec_.links[edge].length;
      const std::string_view text = AttributeOf(node, attribute);
      return text.starts_with("random") || text == "center" ||
             std::abs(PositionOn(edge, node, attribute).value_or(end) - end) > kAtEndOfEdge;
    };
    if (within(first, "departPos", true) || within(last, "arrivalPos", false)) {
      xml_->Doubt(
          "vehicles and flows with a departPos or an arrivalPos, which drive the whole edge");
    }
    if (!fixed && ((first.valid() && graph_.OutOf(spec_.links[first].tail).size() > 1) ||
                   (last.valid() && graph_.Into(spec_.links[last].head).size() > 1))) {
      xml_->Doubt(
          "vehicles and flows that may leave their first junction, or reach their last, by another "
          "edge than their own");
    }
  }

  // Every vehicle is a car here, so a route loses the bus lanes at its ends, and more if there is
  // no way round the others.
  void AddRoute(std::span<const LinkId> links, DemandRow row, bool fixed) {
    const auto closed = [&](LinkId link) { return !spec_.links[link].open; };
    const auto start = [&] { return spec_.links[links.front()].tail; };
    const auto end = [&] { return spec_.links[links.back()].head; };
    const std::span<const LinkId> stretch = graph_.StretchForCars(links);
    if (stretch.empty()) {
      xml_->Doubt("vehicles and flows whose whole route is closed to cars");
    } else if (stretch.size() < links.size()) {
      while (closed(links.back())) links = links.first(links.size() - 1);
      while (closed(links.front())) links = links.subspan(1);
      if (start() == end() || graph_.Route({graph_.OutOf(start()), graph_.Into(end())}).empty()) {
        links = stretch;
      }
      xml_->Doubt(absl::StrCat(
          "vehicles and flows whose route is not all open to cars, and which ",
          links.size() == stretch.size() ? "drive only a part of it" : "take another"));
    }
    SumoTrips::Flow& flow =
        trips_.flows.emplace_back(SumoTrips::Flow{{.node = start()}, {.node = end()}, row});
    if (links.size() != stretch.size()) return;
    Edges route(links.begin(), links.end());
    if (fixed || graph_.HasLoop(links)) {
      flow.row.user_class = UserClass::kPs;
      flow.last_edge = links.back();
      trips_.fixed_routes[std::move(route)][{row.start, row.end}] += row.vehicles;
      return;
    }
    const Seconds from = std::floor(row.start / SumoTrips::kQuarter) * SumoTrips::kQuarter;
    const Seconds to = std::ceil(row.end / SumoTrips::kQuarter) * SumoTrips::kQuarter;
    trips_.routes[std::move(route)][{from, std::max(to, from + SumoTrips::kQuarter)}] +=
        row.vehicles;
  }

  const NetworkSpec& spec_;
  const SumoRun& run_;
  SumoEdgeGraph graph_;
  SumoRoutes routes_;
  SumoVehicleTypes types_;
  std::map<std::string, size_t> districts_;  // Their places in `trips_`.
  std::map<std::string, LinkId> stopping_places_;
  SumoXml* xml_ = nullptr;  // The file that is being read.
  std::optional<Seconds> latest_begin_;
  std::vector<DemandRow> rows_;  // Of the element that is being read.
  double draw_ = 0;
  SumoTrips trips_;
};

}  // namespace

absl::StatusOr<SumoTrips> ReadSumoTrips(const NetworkFile& network,
                                        std::span<const std::filesystem::path> route_files,
                                        Warnings& warnings) {
  SumoTripReader reader(network);
  for (const std::filesystem::path& path : network.sumo->additional_files) {
    RETURN_IF_ERROR(reader.Read(path, /*route_file=*/false, warnings));
  }
  for (const std::filesystem::path& path : route_files) {
    RETURN_IF_ERROR(reader.Read(path, /*route_file=*/true, warnings));
  }
  return std::move(reader).Take();
}

}  // namespace rollway
