#include "core/formats/convert.h"

#include <toml++/toml.h>

#include <algorithm>
#include <ranges>
#include <sstream>
#include <system_error>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "core/base/status.h"
#include "core/formats/bottleneck_table.h"
#include "core/formats/detectors_file.h"
#include "core/formats/file_kind.h"
#include "core/formats/gmns/writer.h"
#include "core/formats/output.h"
#include "core/formats/results.h"
#include "core/formats/scenario_inputs.h"
#include "core/formats/scenario_keys.h"
#include "core/formats/values.h"

namespace rollway {
namespace {

CsvText FormatRows(const Network& network, std::span<const DemandRow> rows) {
  CsvText demand("o_zone_id,d_zone_id,volume,start_s,end_s,class");
  for (const DemandRow& row : rows) {
    demand.Add({{"o_zone_id", network.zones()[row.origin].id},
                {"d_zone_id", network.zones()[row.destination].id},
                {"volume", FormatNumber(row.vehicles)},
                {"start_s", FormatNumber(row.start)},
                {"end_s", FormatNumber(row.end)},
                {"class", row.user_class ? std::string(Name(*row.user_class)) : ""}});
  }
  return demand;
}

CsvText FormatPaths(const Network& network, std::span<const KnownPath> known) {
  CsvText paths("links,weight,start_s,end_s");
  for (const KnownPath& path : known) {
    std::string links;
    for (const LinkId link : path.links) {
      links += (links.empty() ? "" : ";") + WithoutFormula(network.links()[link].id);
    }
    paths.Add({{"links", links},
               {"weight", FormatNumber(path.weight)},
               {"start_s", path.start > -kNever ? FormatNumber(path.start) : ""},
               {"end_s", path.end < kNever ? FormatNumber(path.end) : ""}});
  }
  return paths;
}

std::string FileOfDay(std::string_view stem, const DayDemand& day) {
  return absl::StrFormat("%s-%s.csv", stem, Name(day.type));
}

void FormatDemand(const Scenario& scenario, CsvTexts& tables) {
  const Network& network = *scenario.network;
  if (scenario.days.empty()) {
    tables.emplace("demand.csv", FormatRows(network, scenario.demand));
    tables.emplace("paths.csv", FormatPaths(network, scenario.known_paths));
  }
  for (const DayDemand& day : scenario.days) {
    tables.emplace(FileOfDay("demand", day), FormatRows(network, day.rows));
    tables.emplace(FileOfDay("paths", day), FormatPaths(network, day.paths));
  }
}

// The keys that name FormatDemand's tables, and the holidays.
void SetDemandKeys(const Scenario& scenario, Settings& settings) {
  if (scenario.days.empty()) {
    if (!scenario.demand.empty()) settings["demand.path"] = {.items = {"demand.csv"}};
    if (!scenario.known_paths.empty()) settings["ps.paths"] = {.items = {"paths.csv"}};
  }
  for (size_t i = 0; i < scenario.days.size(); ++i) {
    const DayDemand& day = scenario.days[i];
    const std::string prefix = absl::StrCat("day[", i, "].");
    settings[prefix + "type"] = {.items = {std::string(Name(day.type))}};
    settings[prefix + "demand"] = {.items = {FileOfDay("demand", day)}};
    if (!day.paths.empty()) settings[prefix + "paths"] = {.items = {FileOfDay("paths", day)}};
  }
  for (const absl::CivilDay date : scenario.day_types.holidays) {
    Setting& holidays = settings["forecast.holidays"];
    holidays.kind = Setting::Kind::kList;
    holidays.items.push_back(absl::FormatCivilTime(date));
  }
}

// What the network's files say for one period has no table in GMNS, and becomes an [[incident]].
void AddIncidentsOfNetwork(const Scenario& scenario, Settings& settings) {
  size_t place = 0;
  while (settings.contains(absl::StrCat("incident[", place, "].links"))) ++place;
  for (const SupplyChange& incident : scenario.incidents | std::views::drop(place)) {
    if (!incident.id.starts_with(kNetworkIncident)) continue;
    const std::string prefix = absl::StrCat("incident[", place++, "].");
    const auto set = [&](const char* key, const std::string& value) {
      settings[prefix + key] = {.items = {value}};
    };
    set("id", incident.id);
    set("description", incident.description);
    set("start", FormatNumber(incident.start) + "s");
    if (incident.end < kNever) set("end", FormatNumber(incident.end) + "s");
    set("remaining_capacity", FormatNumber(incident.remaining_capacity.value_or(1)));
    if (incident.speed) set("speed", FormatNumber(*incident.speed) + " m/s");
    Setting& links = settings[prefix + "links"];
    links.kind = Setting::Kind::kList;
    for (const LinkId link : incident.links)
      links.items.push_back(scenario.network->links()[link].id);
  }
}

std::string TomlString(const std::string& text) {
  std::ostringstream quoted;
  quoted << toml::toml_formatter(toml::value(text), toml::format_flags::allow_unicode_strings);
  return quoted.str();
}

// Settings are held as text. Numbers and booleans are written bare only for readability.
std::string TomlValue(const std::string& name, const Setting& setting) {
  if (setting.kind == Setting::Kind::kList) {
    std::string items;
    for (const std::string& item : setting.items)
      items += (items.empty() ? "" : ", ") + TomlString(item);
    return '[' + items + ']';
  }
  const std::string& text = setting.items.front();
  const std::optional<double> number = ParseNumber(text);
  const bool bare = (number && FormatNumber(*number) == text) || text == "true" || text == "false";
  return bare && name != "id" && name != "name" && name != "links" ? text : TomlString(text);
}

std::string AsToml(const Settings& settings) {
  // By the table's name and its place among those of that name. The top level comes first.
  std::map<std::pair<std::string, double>, std::string> tables;
  for (const auto& [key, setting] : settings) {
    if (setting.kind == Setting::Kind::kTable ||
        (setting.items.empty() && key.find('.') == key.npos))
      continue;
    const size_t dot = key.find('.');
    const std::string name = key.substr(dot + 1);
    const std::string table = dot == key.npos ? "" : key.substr(0, dot);
    const std::vector<std::string_view> parts = Split(table, "[]");
    const double place = parts.size() > 1 ? ParseNumber(parts[1]).value_or(0) : -1;
    absl::StrAppend(&tables[{table.substr(0, table.find('[')), place}], name, " = ",
                    TomlValue(name, setting), "\n");
  }
  std::string text;
  for (const auto& [table, lines] : tables) {
    const auto& [name, place] = table;
    if (!name.empty()) text += place < 0 ? "\n[" + name + "]\n" : "\n[[" + name + "]]\n";
    text += lines;
  }
  return text;
}

// Whether the written tables stand in for a key.
bool IsReplaced(const std::string& key) {
  return key.starts_with("network.") || key.starts_with("demand.") || key.starts_with("day[") ||
         key == "ps.paths" || key == "forecast.holidays";
}

std::string ConvertedSettings(const Scenario& scenario, const KeyReader& keys,
                              const std::filesystem::path& folder) {
  Settings settings = keys.settings();
  const auto unit = settings.find("network.speed_unit");
  for (auto& [key, setting] : settings) {
    if (unit != settings.end() && key.starts_with("incident[") && key.ends_with(".speed") &&
        ParseNumber(Trim(setting.items.front()))) {
      setting.items.front() += ' ' + unit->second.items.front();
    }
  }
  for (const auto& [key, path] : keys.paths()) {
    std::error_code error;
    settings[key].items = {
        std::filesystem::proximate(std::filesystem::absolute(path), folder, error).string()};
  }
  std::erase_if(settings, [](const auto& entry) { return IsReplaced(entry.first); });
  const auto set = [&](const char* key, const std::string& value) {
    settings[key] = {.items = {value}};
  };
  set("name", scenario.name);
  set("network.path", ".");
  set("network.length_unit", "m");
  set("network.speed_unit", "kph");
  set("network.capacity_per", "lane");
  SetDemandKeys(scenario, settings);
  AddIncidentsOfNetwork(scenario, settings);
  if (!scenario.network->spec().bottlenecks.all.empty())
    set("network.bottlenecks", "bottlenecks.csv");
  if (!scenario.detectors.empty()) set("detectors.path", "detectors.csv");
  return AsToml(settings);
}

absl::Status RefuseToOverwrite(const std::filesystem::path& path, const KeyReader& keys,
                               const CsvTexts& tables, const std::filesystem::path& folder) {
  std::error_code error;
  for (const std::filesystem::path& input : InputsOf(path, keys)) {
    const std::string name = input.filename().string();
    if (std::filesystem::equivalent(input, folder, error) ||
        ((tables.contains(name) || name == "scenario.toml") &&
         std::filesystem::equivalent(input, folder / name, error))) {
      return InputError(folder.string(), 0,
                        "holds the scenario's own files; choose another folder");
    }
  }
  for (const char* name : {"lane.csv", "lane_tod.csv", "segment.csv", "segment_tod.csv",
                           "segment_lane.csv", "segment_lane_tod.csv", "use_definition.csv",
                           "use_group.csv", "settings.yml", "settings.yaml", "settings.csv"}) {
    if (!FindFile(folder, name)) continue;
    return InputError(folder.string(), 0,
                      absl::StrCat("holds another network's ", name, "; choose another folder"));
  }
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<std::vector<std::string>> ConvertScenario(const Scenario& scenario,
                                                         const std::filesystem::path& path,
                                                         std::span<const std::string> overrides,
                                                         const std::filesystem::path& folder) {
  ASSIGN_OR_RETURN(KeyReader keys, OpenCheckedScenario(path, overrides));
  CsvTexts tables = FormatGmns(scenario);
  tables.emplace("bottlenecks.csv", FormatBottlenecks(scenario.network->spec()));
  FormatDemand(scenario, tables);
  if (!scenario.detectors.empty()) tables.emplace("detectors.csv", FormatDetectors(scenario));
  RETURN_IF_ERROR(RefuseToOverwrite(path, keys, tables, folder));
  RETURN_IF_ERROR(PrepareResultFolder(folder));

  std::vector<std::string> names;
  const auto write = [&](const std::string& name, const std::string& text) {
    names.push_back(name);
    return (OutputFile(folder / name) << text).Commit();
  };
  // scenario.toml is removed first and written last, so a folder that has it is complete.
  std::error_code error;
  std::filesystem::remove(folder / "scenario.toml", error);
  for (const auto& [name, table] : tables) {
    // A [[day]] needs its table even if it has no trips.
    if (table.rows() > 0 || name.starts_with("demand-")) {
      RETURN_IF_ERROR(write(name, table.text()));
    } else if (std::filesystem::remove(folder / name, error); error) {
      return absl::UnavailableError("cannot remove " + (folder / name).string() + ": " +
                                    error.message());
    }
  }
  RETURN_IF_ERROR(write("scenario.toml", ConvertedSettings(scenario, keys, folder)));
  return names;
}

}  // namespace rollway
