#include "core/formats/scenario.h"

#include <algorithm>
#include <utility>

#include "core/base/status.h"
#include "core/formats/scenario_keys.h"
#include "core/formats/scenario_summary.h"

namespace rollway {
namespace {

absl::Status PlaceIncidents(const KeyReader& keys, const ScenarioSources& sources,
                            Scenario& scenario) {
  for (size_t i = 0; i < scenario.incidents.size(); ++i) {
    const auto& [key, ids] = sources.incident_links[i];
    std::vector<LinkId>& links = scenario.incidents[i].links;
    for (const std::string& id : ids) {
      const LinkId link = scenario.network->FindLink(Trim(id));
      if (!link.valid()) return keys.Error(key, Quoted(id) + " is not a link of the network");
      if (std::ranges::count(links, link) == 0) links.push_back(link);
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
  scenario.synthetic_demand = demand.synthetic;
  if (demand.synthetic) scenario.name += " (synthetic demand)";
  file.spec.jam_density = sources.jam_density;
  absl::StatusOr<Network> network = Network::Build(std::move(file.spec));
  if (!network.ok()) return InputError(file.links_file, 0, std::string(network.status().message()));
  scenario.network = std::make_shared<const Network>(*std::move(network));

  RETURN_IF_ERROR(PlaceIncidents(keys, sources, scenario));
  if (!sources.known_paths.empty()) {
    ASSIGN_OR_RETURN(scenario.known_paths, ReadKnownPaths(sources.known_paths, *scenario.network));
  }
  scenario.restrictions = std::move(file.restrictions);
  for (SupplyChange& incident :
       Occurrences(scenario.restrictions, scenario.calendar, 0, 2 * kDay)) {
    scenario.incidents.push_back(std::move(incident));
  }
  WarnOfUnreachableZones(scenario);
  return scenario;
}

}  // namespace rollway
