#include "core/formats/scenario_summary.h"

#include <algorithm>
#include <set>
#include <vector>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "core/demand/vehicle.h"
#include "core/formats/json.h"
#include "core/network/reachability.h"

namespace rollway {
namespace {

// Tells whether trips have a path, and works out only what is asked.
class Routability {
 public:
  explicit Routability(const Network& network)
      : network_(network),
        reach_(network),
        blocks_((network.zones().size() / Reachability::kZonesAtOnce) + 1) {}

  bool Joins(NodeId from, ZoneId to) {
    const uint32_t bit = to.value() % Reachability::kZonesAtOnce;
    auto& block = blocks_[to.value() / Reachability::kZonesAtOnce];
    if (block.empty()) block = reach_.ToZones(to.value() - bit);
    return ((block[from] >> bit) & 1) != 0;
  }

  // How many of the origin's nodes have a path.
  size_t Joining(ZoneId from, ZoneId to) {
    return std::ranges::count_if(network_.zones()[from].nodes,
                                 [&](NodeId node) { return Joins(node, to); });
  }

  bool HasWayOut(ZoneId zone) {
    return std::ranges::any_of(network_.zones().ids(),
                               [&](ZoneId to) { return to != zone && Joining(zone, to) > 0; });
  }
  bool HasWayIn(ZoneId zone) {
    return std::ranges::any_of(network_.zones().ids(), [&](ZoneId from) {
      return from != zone && Joining(from, zone) > 0;
    });
  }

 private:
  const Network& network_;
  const Reachability reach_;
  std::vector<IdVector<NodeId, uint64_t>> blocks_;
};

// `trips` is what the warning calls those of `rows`.
void WarnOfLostTrips(Scenario& scenario, std::span<const DemandRow> rows, const std::string& trips,
                     Routability& routes) {
  const Network& network = *scenario.network;
  if (std::ranges::all_of(rows, [&](const DemandRow& row) {
        return row.origin == row.destination || routes.Joining(row.origin, row.destination) ==
                                                    network.zones()[row.origin].nodes.size();
      })) {
    return;
  }
  uint64_t total = 0;
  IdVector<ZoneId, uint64_t> lost(network.zones().size());
  for (const Vehicle& vehicle :
       MakeVehicles(network, rows, scenario.shares, scenario.seed).vehicles) {
    if (routes.Joins(vehicle.origin_node, vehicle.destination)) continue;
    ++total;
    ++lost[vehicle.origin];
    ++lost[vehicle.destination];
  }
  if (total == 0) return;
  std::string worst;
  for (int named = 0; named < 6 && std::ranges::max(lost) > 0; ++named) {
    const ZoneId zone(std::ranges::max_element(lost) - lost.begin());
    absl::StrAppend(&worst, named == 0 ? "" : ", ", Quoted(network.zones()[zone].id), " (",
                    std::exchange(lost[zone], 0), routes.HasWayIn(zone) ? "" : ", no way in",
                    routes.HasWayOut(zone) ? "" : ", no way out", ")");
  }
  scenario.warnings.push_back(
      absl::StrCat(trips, " without a path: ", total, ", most of them from or to the zones ", worst,
                   "; look there for missing, closed or one-way links and banned turns"));
}

}  // namespace

void WarnOfUnreachableZones(Scenario& scenario) {
  const Network& network = *scenario.network;
  Routability routes(network);
  if (scenario.days.empty()) WarnOfLostTrips(scenario, scenario.demand, "trips", routes);
  for (const DayDemand& day : scenario.days) {
    WarnOfLostTrips(scenario, day.rows, std::string(Name(day.type)) + " trips", routes);
  }
  // Where every node is a zone, nobody has said that trips should reach them.
  if (network.zones().size() < 2 || network.zones().size() == network.nodes().size()) return;
  std::vector<ZoneId> cut_off;
  for (const ZoneId zone : network.zones().ids()) {
    if (!routes.HasWayOut(zone) && !routes.HasWayIn(zone)) cut_off.push_back(zone);
  }
  if (cut_off.empty()) return;
  scenario.warnings.push_back(
      absl::StrCat("unreachable zones, which no open road joins to any other: ", cut_off.size(),
                   ", such as ", Quoted(network.zones()[cut_off[0]].id)));
}

ScenarioSummary SummarizeScenario(const Scenario& scenario) {
  const Network& network = *scenario.network;
  const Departures departures =
      MakeVehicles(network, scenario.demand, scenario.shares, scenario.seed);
  ScenarioSummary summary{.nodes = network.nodes().size(),
                          .links = network.links().size(),
                          .zones = network.zones().size(),
                          .trips = departures.vehicles.size() + departures.intrazonal,
                          .intrazonal_trips = departures.intrazonal,
                          .incidents = scenario.incidents.size(),
                          .bottlenecks = network.spec().bottlenecks.all.size(),
                          .detectors = scenario.detectors.size(),
                          .assumptions = scenario.assumptions,
                          .warnings = scenario.warnings};
  for (const DayDemand& day : scenario.days) {
    const Departures all = MakeVehicles(network, day.rows, scenario.shares, scenario.seed);
    summary.trips_by_day[day.type] = all.vehicles.size() + all.intrazonal;
  }
  for (const DetectorSite& site : scenario.detectors) {
    if (!site.link.valid()) summary.unplaced_detectors.push_back(site);
  }
  std::set<std::pair<std::string, NodeId>> signals;  // By controller, or else by node.
  for (const LinkId id : network.links().ids()) {
    const Link& link = network.links()[id];
    summary.length += link.length;
    summary.closed_links += link.open ? 0 : 1;
    summary.slowing_links += link.slowdown > 0 ? 1 : 0;
    for (const TurnId turn : network.TurnsFrom(id)) {
      if (!network.turns()[turn].signal.valid()) continue;
      const std::string& controller = network.nodes()[link.head].controller;
      signals.emplace(controller, controller.empty() ? link.head : NodeId());
    }
  }
  summary.signals = signals.size();
  Routability routes(network);
  summary.unroutable_trips =
      std::ranges::count_if(departures.vehicles, [&](const Vehicle& vehicle) {
        return !routes.Joins(vehicle.origin_node, vehicle.destination);
      });
  return summary;
}

std::string ScenarioSummary::AsJson() const {
  Json::Members by_day;
  for (const auto& [type, count] : trips_by_day) by_day.emplace_back(Name(type), count);
  std::vector<Json> unplaced;
  unplaced.reserve(unplaced_detectors.size());
  for (const DetectorSite& site : unplaced_detectors) {
    unplaced.push_back(Json::Object({{"detector_id", site.id}, {"problem", site.problem}}));
  }
  return Json::Object({{"nodes", nodes},
                       {"links", links},
                       {"closed_links", closed_links},
                       {"zones", zones},
                       {"trips", trips},
                       {"unroutable_trips", unroutable_trips},
                       {"intrazonal_trips", intrazonal_trips},
                       {"trips_by_day", Json::Object(by_day)},
                       {"length_km", length / 1000},
                       {"signals", signals},
                       {"incidents", incidents},
                       {"bottlenecks", bottlenecks},
                       {"slowing_links", slowing_links},
                       {"detectors", detectors},
                       {"unplaced_detectors", Json::Array(unplaced)},
                       {"assumptions", Json::Array({assumptions.begin(), assumptions.end()})},
                       {"warnings", Json::Array({warnings.begin(), warnings.end()})}})
      .Pretty();
}

std::string ScenarioSummary::AsText() const {
  std::string by_day;
  for (const auto& [type, count] : trips_by_day) {
    absl::StrAppendFormat(&by_day, "  %-8s %d\n", Name(type), count);
  }
  const std::string traffic =
      bottlenecks + slowing_links == 0
          ? ""
          : absl::StrFormat("Traffic    %d bottlenecks, %d links whose speed falls with flow\n",
                            bottlenecks, slowing_links);
  std::string detector_lines;
  if (detectors > 0) {
    detector_lines =
        absl::StrFormat("Detectors  %d, %d not placed\n", detectors, unplaced_detectors.size());
  }
  for (const DetectorSite& site : unplaced_detectors) {
    absl::StrAppend(&detector_lines, "  ", Quoted(site.id), ": ", site.problem, "\n");
  }
  std::string assumed;
  for (const std::string& assumption : assumptions) {
    absl::StrAppend(&assumed, assumed.empty() ? "Assumed    " : "           ", assumption, "\n");
  }
  return absl::StrFormat(
      "Nodes      %d\n"
      "Links      %d (%.1f km), %d closed to cars\n"
      "%s"
      "Signals    %d\n"
      "Zones      %d\n"
      "Trips      %d, %d without a path, %d within one zone\n%s"
      "Incidents  %d\n"
      "%s%s"
      "Warnings   %d\n",
      nodes, links, length / 1000, closed_links, traffic, signals, zones, trips, unroutable_trips,
      intrazonal_trips, by_day, incidents, detector_lines, assumed, warnings.size());
}

}  // namespace rollway
