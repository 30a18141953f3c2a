#include "core/formats/scenario.h"

#include <algorithm>
#include <utility>

#include "core/base/status.h"
#include "core/formats/bottleneck_table.h"
#include "core/formats/detectors_file.h"
#include "core/formats/fitted_readings.h"
#include "core/formats/former_ids.h"
#include "core/formats/scenario_days.h"
#include "core/formats/scenario_keys.h"
#include "core/formats/scenario_summary.h"
#include "core/network/link_ids.h"

namespace rollway {
namespace {

absl::Status PlaceIncidents(const KeyReader& keys, const ScenarioSources& sources,
                            Scenario& scenario) {
  for (size_t i = 0; i < scenario.incidents.size(); ++i) {
    const auto& [key, ids] = sources.incident_links[i];
    std::vector<LinkId>& links = scenario.incidents[i].links;
    for (const std::string& id : ids) {
      const std::span<const LinkId> named = scenario.network->FindLinks(Trim(id));
      if (named.empty()) {
        return keys.Error(key, Quoted(id) + " is not a link of the network" +
                                   FormerIdAdvice(*scenario.network, Trim(id)));
      }
      for (const LinkId link : named) {
        if (std::ranges::count(links, link) == 0) links.push_back(link);
      }
    }
    IncludeCopies(*scenario.network, scenario.incidents[i]);
  }
  return absl::OkStatus();
}

// A table may close a turn that is never made, such as one through a centroid.
void DropMissingTurns(const Network& network, std::vector<SupplyChange>& changes) {
  for (SupplyChange& change : changes) {
    std::erase_if(change.closed_turns,
                  [&](TurnEnds turn) { return !network.FindTurn(turn.from, turn.to).valid(); });
  }
  std::erase_if(changes, [](const SupplyChange& change) {
    return change.links.empty() && change.closed_turns.empty();
  });
}

// Once `known_paths` holds those of `ps.paths`.
absl::Status ReadPathsOfDays(std::span<const DayFiles> files, Scenario& scenario) {
  for (size_t i = 0; i < files.size(); ++i) {
    if (files[i].paths.empty()) {
      scenario.days[i].paths = scenario.known_paths;
    } else {
      ASSIGN_OR_RETURN(scenario.days[i].paths, ReadKnownPaths(files[i].paths, *scenario.network));
    }
  }
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<KeyReader> OpenScenario(const std::filesystem::path& path,
                                       std::span<const std::string> overrides) {
  Settings settings;
  if (IsWholeNetwork(path)) {
    settings["network.path"] = {.items = {path.filename().string()}, .source = path.string()};
  } else {
    ASSIGN_OR_RETURN(settings, ReadSettings(path));
  }
  for (const std::string& text : overrides) RETURN_IF_ERROR(OverrideSetting(text, settings));
  return KeyReader(path, std::move(settings));
}

absl::StatusOr<Scenario> ReadScenario(const std::filesystem::path& path,
                                      std::span<const std::string> overrides) {
  Scenario scenario{.name = path.stem().string()};
  ASSIGN_OR_RETURN(KeyReader keys, OpenScenario(path, overrides));
  ASSIGN_OR_RETURN(const ScenarioSources sources, ReadScenarioKeys(keys, scenario));

  ASSIGN_OR_RETURN(NetworkFile file, ReadNetwork(sources.network, scenario.warnings));
  ASSIGN_OR_RETURN(Demand demand, ReadDemand(sources.demand, file, scenario.warnings));
  scenario.demand = std::move(demand.rows);
  scenario.known_paths = std::move(demand.paths);
  scenario.days = std::move(demand.days);
  scenario.own_zones = demand.names_zones || !sources.network.zones.empty() ||
                       sources.network.grid || !sources.known_paths.empty();
  scenario.synthetic_demand = demand.synthetic;
  if (demand.synthetic) scenario.name += " (synthetic demand)";
  RETURN_IF_ERROR(ReadFormerIds(sources.former_ids, file.spec, scenario.warnings));
  file.spec.jam_density = sources.jam_density;
  file.spec.bottlenecks = {.calendar = scenario.calendar, .day_types = scenario.day_types};
  if (!sources.bottlenecks.empty()) {
    ASSIGN_OR_RETURN(file.spec.bottlenecks.all, ReadBottlenecks(sources.bottlenecks, file.spec));
  }
  absl::StatusOr<Network> network = Network::Build(std::move(file.spec));
  if (!network.ok()) return InputError(file.links_file, 0, std::string(network.status().message()));
  scenario.network = std::make_shared<const Network>(*std::move(network));

  RETURN_IF_ERROR(PlaceIncidents(keys, sources, scenario));
  RETURN_IF_ERROR(ReadFittedLinks(sources.fitted_links, scenario));
  RETURN_IF_ERROR(ReadLearnedFiles(sources.learned, scenario));
  if (!sources.known_paths.empty()) {
    ASSIGN_OR_RETURN(scenario.known_paths, ReadKnownPaths(sources.known_paths, *scenario.network));
  }
  RETURN_IF_ERROR(ReadPathsOfDays(sources.demand.days, scenario));
  SetDemandFromDays(scenario, scenario.calendar.DayStart(1));
  if (!sources.detectors.empty()) {
    ASSIGN_OR_RETURN(scenario.detectors, ReadDetectors(sources.detectors, *scenario.network));
  }
  scenario.incidents.insert(scenario.incidents.end(), file.incidents.begin(), file.incidents.end());
  scenario.assumptions = std::move(file.assumptions);
  scenario.restrictions = std::move(file.restrictions);
  DropMissingTurns(*scenario.network, scenario.restrictions);
  if (file.bare_map && !scenario.restrictions.empty() && !keys.Has("timezone")) {
    Warn(scenario.warnings, file.links_file, 0,
         "some rules hold at local hours; set timezone, so that a daemon applies them on time");
  }
  for (SupplyChange& incident : FirstOccurrences(scenario)) {
    scenario.incidents.push_back(std::move(incident));
  }
  WarnOfUnreachableZones(scenario);
  return scenario;
}

}  // namespace rollway
