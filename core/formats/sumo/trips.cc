#include "core/formats/sumo/trips.h"

#include <algorithm>
#include <cmath>
#include <set>
#include <unordered_map>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/base/status.h"
#include "core/formats/sumo/xml.h"
#include "core/formats/values.h"

namespace rollway {
namespace {

class SumoTripReader {
 public:
  explicit SumoTripReader(const NetworkFile& network)
      : spec_(network.spec), run_(*network.sumo), turns_(spec_.links.size()) {
    for (const Movement& movement : spec_.movements) turns_[movement.from].push_back(movement.to);
    for (const LinkId link : spec_.links.ids()) edges_[spec_.links[link].id] = link;
    for (const NodeId node : spec_.nodes.ids()) junctions_[spec_.nodes[node].id] = node;
    classes_ = {{"DEFAULT_BIKETYPE", "bicycle"}, {"DEFAULT_RAILTYPE", "rail"}};
  }

  absl::Status Read(const std::filesystem::path& path, Warnings& warnings) {
    SumoXml xml(path);
    xml_ = &xml;
    if (IsElement(xml.root(), "net") || IsElement(xml.root(), "osm")) {
      xml.Fail(xml.root(), "this is a network, not demand");
    }
    ReadChildren(xml.root());
    for (const auto& [doubt, count] : std::exchange(doubts_, {})) {
      Warn(warnings, xml.name(), 0, absl::StrCat(doubt, ": ", count));
    }
    return xml.status();
  }

  SumoTrips Take() && { return std::move(trips_); }

 private:
  using Place = SumoTrips::Place;
  using Routes = std::vector<std::pair<std::vector<LinkId>, double>>;  // With their odds.

  void ReadChildren(pugi::xml_node parent) {
    for (const pugi::xml_node node : parent.children()) {
      const std::string_view name = node.name();
      if (name == "vehicle" || name == "trip" || name == "flow" || name == "tazRelation") {
        AddVehicles(node);
      } else if (name == "route" || name == "routeDistribution") {
        routes_[xml_->Text(node, "id")] = RoutesIn(node);
      } else if (name == "vType") {
        classes_[xml_->Text(node, "id")] = AttributeOf(node, "vClass");
      } else if (name == "vTypeDistribution") {
        AddTypeDistribution(node);
      } else if (name == "taz") {
        AddDistrict(node);
      } else if (name == "interval" || name == "tazs") {
        ReadChildren(node);
      } else if (name == "person" || name == "personFlow") {
        ++doubts_["persons and flows of them, which are left out"];
      } else if (name == "rerouter" || name == "variableSpeedSign" || name == "calibrator" ||
                 name == "include") {
        ++doubts_[std::string(name) + " elements, which are not read"];
      }
    }
  }

  // It takes the class of its first type that uses the roads.
  void AddTypeDistribution(pugi::xml_node node) {
    ReadChildren(node);
    std::vector<std::string_view> types = Split(AttributeOf(node, "vTypes"), " ");
    for (const pugi::xml_node type : node.children("vType"))
      types.push_back(AttributeOf(type, "id"));
    std::string chosen;
    for (const std::string_view type : types) {
      chosen = classes_[std::string(type)];
      if (TakesTheRoad(chosen)) break;
    }
    classes_[xml_->Text(node, "id")] = chosen;
  }

  static bool TakesTheRoad(std::string_view vehicle_class) {
    constexpr std::string_view kOthers =
        " pedestrian bicycle scooter wheelchair tram rail rail_urban rail_electric rail_fast "
        "subway "
        "cable_car ship aircraft drone container ";
    return kOthers.find(' ' + std::string(vehicle_class) + ' ') == kOthers.npos;
  }

  std::vector<LinkId> Edges(pugi::xml_node node, const char* attribute) {
    std::vector<LinkId> links;
    for (const std::string_view id : Split(AttributeOf(node, attribute), " \t\n")) {
      const auto found = edges_.find(id);
      if (found != edges_.end()) links.push_back(found->second);
      if (found == edges_.end()) xml_->Fail(node, "the network has no edge " + Quoted(id));
    }
    return links;
  }

  void AddDistrict(pugi::xml_node node) {
    const std::vector<LinkId> both = Edges(node, "edges");
    SumoTrips::District district{xml_->Text(node, "id"), both, both};
    for (const pugi::xml_node child : node.children()) {
      if (!IsElement(child, "tazSource") && !IsElement(child, "tazSink")) continue;
      if (xml_->Amount(child, "weight", 1) == 0) continue;
      std::vector<LinkId>& links = IsElement(child, "tazSink") ? district.sinks : district.sources;
      for (const LinkId link : Edges(child, "id")) links.push_back(link);
    }
    for (std::vector<LinkId>* links : {&district.sources, &district.sinks}) {
      std::erase_if(*links, [&](LinkId link) { return !spec_.links[link].open; });
      std::ranges::sort(*links);
      links->erase(std::unique(links->begin(), links->end()), links->end());
    }
    if (!districts_.insert(district.id).second) xml_->Fail(node, "is repeated");
    trips_.districts.push_back(std::move(district));
  }

  Routes Named(pugi::xml_node node, std::string_view id) {
    if (const auto found = routes_.find(std::string(id)); found != routes_.end())
      return found->second;
    xml_->Fail(node, "no route " + Quoted(id) + " comes before it");
    return {};
  }

  // Of a route or a distribution of them. The odds sum to 1.
  Routes RoutesIn(pugi::xml_node node) {
    if (IsElement(node, "route")) {
      if (!node.attribute("refId").empty()) return Named(node, AttributeOf(node, "refId"));
      const std::vector<LinkId> links = Edges(node, "edges");
      if (!links.empty()) return {{links, 1}};
      xml_->Fail(node, "it has no edges");
      return {};
    }
    Routes all;
    double total = 0;
    const auto add = [&](const Routes& routes, double odds) {
      for (const auto& [links, share] : routes) all.emplace_back(links, share * odds);
      total += odds;
    };
    const std::vector<std::string_view> ids = Split(AttributeOf(node, "routes"), " ");
    std::vector<std::string_view> odds = Split(AttributeOf(node, "probabilities"), " ");
    odds.resize(ids.size());
    for (size_t i = 0; i < ids.size(); ++i)
      add(Named(node, ids[i]), std::max(0.0, ParseNumber(odds[i]).value_or(1)));
    for (const pugi::xml_node child : node.children("route")) {
      const Routes routes = RoutesIn(child);
      if (!child.attribute("id").empty()) routes_[xml_->Text(child, "id")] = routes;
      add(routes, xml_->Amount(child, "probability", 1));
    }
    if (total == 0) xml_->Fail(node, "it has no route with a probability above zero");
    for (auto& [links, share] : all) share /= total;
    return all;
  }

  // `end` is "from" or "to".
  Place PlaceOf(pugi::xml_node node, const std::string& end) {
    const bool relation = IsElement(node, "tazRelation");
    if (const auto links = relation ? std::vector<LinkId>() : Edges(node, end.c_str());
        !links.empty()) {
      const Link& link = spec_.links[links[0]];
      return {.node = end == "from" ? link.tail : link.head};
    }
    const std::string district(AttributeOf(node, (relation ? end : end + "Taz").c_str()));
    if (districts_.contains(district)) return {.district = district};
    const std::string_view junction = AttributeOf(node, (end + "Junction").c_str());
    const auto found = junctions_.find(junction.empty() ? district : junction);
    if (found != junctions_.end()) return {.node = found->second};
    if (!district.empty()) {
      xml_->Fail(node, "there is no taz " + Quoted(district) +
                           "; set network.zones to the file that has it");
    }
    xml_->Fail(node, junction.empty() ? "it has no route, and no " + end + " edge, taz or junction"
                                      : "the network has no junction " + Quoted(junction));
    return {};
  }

  // Vehicles a second, if the flow gives a rate.
  std::optional<double> RateOf(pugi::xml_node flow) {
    for (const char* name : {"vehsPerHour", "perHour"}) {
      if (!flow.attribute(name).empty()) return PerHour(xml_->Amount(flow, name));
    }
    if (!flow.attribute("probability").empty()) return xml_->Amount(flow, "probability");
    const std::string_view period = AttributeOf(flow, "period");
    if (period.empty()) return std::nullopt;
    const double rate = period.starts_with("exp(") && period.ends_with(')')
                            ? ParseNumber(period.substr(4, period.size() - 5)).value_or(-1)
                            : 1 / xml_->Time(flow, "period");
    if (rate >= 0 && rate < kNever) return rate;
    xml_->Fail(flow, "period " + Quoted(period) + " is not above zero");
    return 0;
  }

  // In SUMO's time.
  DemandRow Departures(pugi::xml_node node) {
    constexpr Seconds kInstant = 1e-3;
    const auto time = [&](const char* name, std::optional<Seconds> otherwise) {
      const pugi::xml_node holder =
          node.attribute(name).empty() && IsElement(node.parent(), "interval") ? node.parent()
                                                                               : node;
      const std::string_view text = AttributeOf(holder, name);
      return text == "begin" || text == "now" ? run_.begin : xml_->Time(holder, name, otherwise);
    };
    if (IsElement(node, "vehicle") || IsElement(node, "trip")) {
      const Seconds depart = time("depart", std::nullopt);
      return {.vehicles = 1, .start = depart, .end = depart + kInstant};
    }
    DemandRow row{.start = time("begin", run_.begin)};
    row.end = time("end", kNever);
    const char* const count = IsElement(node, "flow") ? "number" : "count";
    const std::optional<double> rate = RateOf(node);
    row.vehicles = xml_->Amount(node, count, rate ? std::optional(kNever) : std::nullopt);
    if (rate > 0.0) row.end = std::min(row.end, row.start + (row.vehicles / *rate));
    if (row.end == kNever)
      row.end = run_.end < kNever ? std::max(run_.end, row.start) : row.start + kDay;
    if (row.end < row.start) xml_->Fail(node, "it ends before it begins");
    if (rate) row.vehicles = std::min(row.vehicles, *rate * (row.end - row.start));
    row.end = std::max(row.end, row.start + kInstant);
    return row;
  }

  // Keeps the part that departs between the configuration's begin and end, in the scenario's time.
  void Clip(pugi::xml_node node, DemandRow& row) {
    const Seconds start = std::max(row.start, run_.begin);
    const Seconds end = std::min(row.end, run_.end);
    if (end <= start)
      ++doubts_["vehicles and flows that depart outside begin and end, which are left out"];
    if (start != row.start || end != row.end)
      row.vehicles *= std::max(0.0, end - start) / (row.end - row.start);
    row.vehicles *= run_.scale;
    row.start = start - run_.begin;
    row.end = end - run_.begin;
    if (row.vehicles > 0 && row.end > 366 * kDay)
      xml_->Fail(node, "it departs over a year after the start");
  }

  void AddVehicles(pugi::xml_node node) {
    const std::string& vehicle_class = classes_[std::string(AttributeOf(node, "type"))];
    const std::string_view depart = AttributeOf(node, IsElement(node, "flow") ? "begin" : "depart");
    if (!TakesTheRoad(vehicle_class) || depart.ends_with("riggered") || depart == "split") {
      ++doubts_["cycles, trains, ships and triggered vehicles, which are left out"];
      return;
    }
    DemandRow row = Departures(node);
    Clip(node, row);
    if (vehicle_class == "bus") row.user_class = UserClass::kPs;
    const pugi::xml_node own =
        node.child(node.child("route").empty() ? "routeDistribution" : "route");
    if (own.empty() && node.attribute("route").empty()) {
      if (!node.attribute("via").empty()) ++doubts_["trips whose via edges are not kept to"];
      const SumoTrips::Flow flow{PlaceOf(node, "from"), PlaceOf(node, "to"), row};
      if (row.vehicles > 0) trips_.flows.push_back(flow);
      return;
    }
    for (const auto& [links, share] :
         own.empty() ? Named(node, AttributeOf(node, "route")) : RoutesIn(own)) {
      DemandRow part = row;
      part.vehicles *= share;
      if (part.vehicles > 0) AddRoute(links, part);
    }
  }

  // Whether a car can get from the start of a route to its end, by any way.
  bool CarsGetThrough(const std::vector<LinkId>& links) {
    const NodeId from = spec_.links[links.front()].tail;
    const NodeId to = spec_.links[links.back()].head;
    const auto [known, added] = gets_through_.try_emplace({from, to}, false);
    if (!added) return known->second;
    IdVector<LinkId, char> seen(spec_.links.size());
    std::vector<LinkId> queue;
    for (const LinkId link : spec_.links.ids()) {
      if (spec_.links[link].open && spec_.links[link].tail == from) queue.push_back(link);
    }
    for (size_t i = 0; i < queue.size(); ++i) {
      if (spec_.links[queue[i]].head == to) return known->second = true;
      for (const LinkId next : turns_[queue[i]]) {
        if (std::exchange(seen[next], 1) == 0) queue.push_back(next);
      }
    }
    return false;
  }

  // The longest stretch of a route that a car may drive. Empty if there is none.
  std::vector<LinkId> StretchForCars(const std::vector<LinkId>& links) const {
    std::span<const LinkId> longest;
    Metres most = -1;
    Metres length = 0;
    for (size_t first = 0, i = 0; i < links.size(); ++i) {
      if (i > 0 && std::ranges::count(turns_[links[i - 1]], links[i]) == 0) {
        first = i;
        length = 0;
      }
      length += spec_.links[links[i]].length;
      if (!spec_.links[links[i]].open || length <= most) continue;
      most = length;
      longest = std::span(links).subspan(first, i - first + 1);
    }
    return {longest.begin(), longest.end()};
  }

  // Every vehicle is a car here, so a route loses the bus lanes at its ends, and more if there is
  // no way round the others.
  void AddRoute(std::vector<LinkId> links, const DemandRow& row) {
    const auto open = [&](LinkId link) { return spec_.links[link].open; };
    if (std::vector<LinkId> stretch = StretchForCars(links); stretch.empty()) {
      ++doubts_["vehicles and flows whose whole route is closed to cars"];
    } else if (stretch != links) {
      while (!open(links.back())) links.pop_back();
      links.erase(links.begin(), std::ranges::find_if(links, open));
      if (!CarsGetThrough(links)) links = stretch;
      ++doubts_[std::string("vehicles and flows whose route is not all open to cars, and which ") +
                (links == stretch ? "drive only a part of it" : "take another")];
    }
    trips_.flows.push_back(
        {{.node = spec_.links[links.front()].tail}, {.node = spec_.links[links.back()].head}, row});
    const Seconds start = std::floor(row.start / SumoTrips::kQuarter) * SumoTrips::kQuarter;
    const Seconds end = std::ceil(row.end / SumoTrips::kQuarter) * SumoTrips::kQuarter;
    trips_.routes[links][{start, std::max(end, start + SumoTrips::kQuarter)}] += row.vehicles;
  }

  const NetworkSpec& spec_;
  const SumoRun& run_;
  IdVector<LinkId, std::vector<LinkId>> turns_;
  std::map<std::pair<NodeId, NodeId>, bool> gets_through_;
  SumoXml* xml_ = nullptr;  // The file that is being read.
  std::unordered_map<std::string_view, LinkId> edges_;
  std::unordered_map<std::string_view, NodeId> junctions_;
  std::unordered_map<std::string, std::string> classes_;  // Of the vehicle types.
  std::unordered_map<std::string, Routes> routes_;
  std::set<std::string> districts_;
  std::map<std::string, size_t> doubts_;
  SumoTrips trips_;
};

}  // namespace

absl::StatusOr<SumoTrips> ReadSumoTrips(const NetworkFile& network,
                                        std::span<const std::filesystem::path> route_files,
                                        Warnings& warnings) {
  SumoTripReader reader(network);
  for (const auto files :
       {std::span<const std::filesystem::path>(network.sumo->additional_files), route_files}) {
    for (const std::filesystem::path& path : files) RETURN_IF_ERROR(reader.Read(path, warnings));
  }
  return std::move(reader).Take();
}

}  // namespace rollway
