// What a GMNS folder says about itself: config.csv, the uses, and the settings files of DTALite and
// Path4GMNS.

#include <yaml-cpp/yaml.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/base/status.h"
#include "core/formats/file_kind.h"
#include "core/formats/gmns/gmns.h"
#include "core/formats/gmns/time_sets.h"

namespace rollway {
namespace {

// One entry of a settings file, whichever form that has. Its names are as SettingsKey gives them.
struct SettingsEntry {
  std::string Get(std::initializer_list<const char*> keys) const {
    for (const char* key : keys) {
      if (const auto found = values.find(key); found != values.end()) return found->second;
    }
    return "";
  }

  std::string section;
  size_t line = 0;
  std::map<std::string, std::string> values;
};

std::string SettingsKey(std::string_view name) {
  std::string key = Lower(Trim(name));
  std::ranges::replace_if(key, [](char c) { return c == ' ' || c == '-'; }, '_');
  return key;
}

absl::StatusOr<std::vector<SettingsEntry>> ParseYamlSettings(const std::string& file,
                                                             const std::string& text) {
  std::vector<SettingsEntry> entries;
  const auto add = [&](const std::string& section, const YAML::Node& node) {
    if (!node.IsMap()) return;
    entries.push_back({section, static_cast<size_t>(node.Mark().line + 1)});
    for (const auto& member : node) {
      if (member.second.IsScalar())
        entries.back().values[SettingsKey(member.first.Scalar())] = member.second.Scalar();
    }
  };
  try {
    const YAML::Node root = YAML::Load(text);
    if (!root.IsMap()) return entries;
    add("unit", root);
    for (const auto& section : root) {
      const std::string name = SettingsKey(section.first.Scalar());
      add(name, section.second);
      if (!section.second.IsSequence()) continue;
      for (const auto& item : section.second) add(name, item);
    }
  } catch (const YAML::Exception& error) {
    return InputError(file, std::max(0, error.mark.line + 1), "is not YAML: " + error.msg);
  }
  return entries;
}

// The name in a line's cell such as "[link_type]"; empty if it has none.
std::string SectionOpenedBy(std::string_view line) {
  for (const std::string_view piece : Split(line, ",;\t|\"")) {
    const std::string_view cell = Trim(piece);
    if (cell.starts_with('[') && cell.ends_with(']')) {
      return SettingsKey(cell.substr(1, cell.size() - 2));
    }
  }
  return "";
}

// Each section is a table whose header has a cell "[section]". Without any, the file is one table.
absl::StatusOr<std::vector<SettingsEntry>> ParseCsvSettings(const std::string& file,
                                                            std::string_view text) {
  std::vector<std::pair<std::string, std::string>> parts = {{"", ""}};  // Names and tables.
  for (size_t above = 0; !text.empty(); ++above) {
    const std::string_view line = TakeLine(text);
    // Empty lines in front keep the rows' numbers.
    if (std::string name = SectionOpenedBy(line); !name.empty()) {
      parts.emplace_back(std::move(name), std::string(above, '\n'));
    }
    parts.back().second.append(line).push_back('\n');
  }
  std::vector<SettingsEntry> entries;
  for (auto& [section, lines] : parts) {
    const auto table = Table::FromText(file, {std::move(lines)}, {});
    if (!table.ok() && section.empty()) continue;
    RETURN_IF_ERROR(table.status());
    for (const Row row : table->rows()) {
      entries.push_back({section.empty() ? "unit" : section, row.line()});
      for (int i = 0; i < std::ssize(table->header()); ++i) {
        if (!row.Blank({i})) entries.back().values[SettingsKey(table->header()[i])] = row.Id({i});
      }
    }
  }
  return entries;
}

class GmnsSettingsReader {
 public:
  GmnsSettingsReader(Gmns& gmns, std::string file, std::vector<SettingsEntry> entries)
      : gmns_(gmns), file_(std::move(file)), entries_(std::move(entries)) {}

  absl::Status Read() {
    for (const SettingsEntry& entry : entries_) {
      RETURN_IF_ERROR(ReadUnit(entry, "length_unit", ParseLengthUnit, gmns_.length_unit));
      RETURN_IF_ERROR(ReadUnit(entry, "speed_unit", ParseSpeedUnit, gmns_.speed_unit));
      if (entry.section.starts_with("link_type")) AddLinkType(entry);
      if (entry.section.starts_with("agent") || entry.section.starts_with("mode_type")) {
        gmns_.uses.AddAlias(entry.Get({"type", "agent_type", "mode_type"}), entry.Get({"name"}));
      }
    }
    // Path4GMNS, which alone has this section, works in miles unless it is told otherwise.
    gmns_.network.imperial |= std::ranges::count(entries_, "agents", &SettingsEntry::section) > 0;
    for (const SettingsEntry& entry : entries_) {
      if (entry.section.starts_with("demand_file")) RETURN_IF_ERROR(AddDemand(entry));
    }
    return absl::OkStatus();
  }

 private:
  absl::Status ReadUnit(const SettingsEntry& entry, const char* key,
                        std::optional<double> (*parse)(std::string_view),
                        std::optional<double>& unit) const {
    const std::string name = entry.Get({key});
    if (unit || name.empty()) return absl::OkStatus();
    unit = parse(name);
    if (unit) return absl::OkStatus();
    return InputError(file_, entry.line, key + (' ' + Quoted(name)) + " is not a known unit");
  }

  // The code "f" is for freeways and their ramps, and "c" for connectors.
  void AddLinkType(const SettingsEntry& entry) {
    const std::string code = Lower(entry.Get({"type_code"}));
    gmns_.link_types[entry.Get({"link_type"})] =
        entry.Get({"link_type_name"}) + (code == "f"   ? " freeway"
                                         : code == "c" ? " connector"
                                                       : "");
  }

  const SettingsEntry* FindEntry(std::string_view section, std::initializer_list<const char*> keys,
                                 const std::string& value) const {
    const auto found = std::ranges::find_if(entries_, [&](const SettingsEntry& entry) {
      return entry.section.starts_with(section) &&
             (value.empty() || Lower(entry.Get(keys)) == Lower(value));
    });
    return found == entries_.end() ? nullptr : &*found;
  }

  // A profile has a key such as T0420 for the five minutes from minute 420 of the day.
  absl::StatusOr<DepartureProfile> ProfileOf(const SettingsEntry& demand) const {
    const SettingsEntry* period = FindEntry("demand_period", {"period", "demand_period"},
                                            demand.Get({"period", "demand_period"}));
    if (period == nullptr) {
      if (const std::string name = demand.Get({"period", "demand_period"}); !name.empty()) {
        Warn(
            gmns_.warnings, file_, demand.line,
            "there is no demand period " + Quoted(name) + ", so the trips leave in the first hour");
      }
      return DepartureProfile();
    }
    const std::string span = period->Get({"time_period"});
    std::vector<std::string_view> ends = Split(span, "_- ");
    ends.resize(2);
    const std::optional<int> from = ParseClockTime(ends[0]);
    const std::optional<int> to = ParseClockTime(ends[1]);
    if (!from || !to) {
      return InputError(file_, period->line,
                        "time_period " + Quoted(span) + " does not read like 0700_0800");
    }
    const Seconds start =
        std::fmod((*from * kMinute) - SinceMidnight(gmns_.options.start) + kDay, kDay);
    const Seconds length = ((*to - *from) * kMinute) + (*to > *from ? 0 : kDay);
    const std::string number = demand.Get({"departure_time_profile_no"});
    const SettingsEntry* profile =
        FindEntry("departure_time_profile", {"departure_time_profile_no"}, number);
    std::vector<DepartureProfile::Slice> slices;
    if (profile != nullptr && !number.empty()) {
      for (const auto& [key, value] : profile->values) {
        const std::optional<double> minute =
            key.starts_with('t') ? ParseNumber(key.substr(1)) : std::nullopt;
        const Seconds into = (minute.value_or(-1) - *from) * kMinute;
        const double weight = ParseNumber(value).value_or(0);
        if (into < 0 || into >= length || weight <= 0) continue;
        slices.push_back({start + into, start + std::min(into + (5 * kMinute), length), weight});
      }
    }
    if (slices.empty()) slices = {{start, start + length}};
    return DepartureProfile(std::move(slices));
  }

  absl::Status AddDemand(const SettingsEntry& entry) {
    const std::string name = entry.Get({"file_name"});
    const std::string use = gmns_.uses.Resolve(entry.Get({"mode_type", "agent_type"}));
    if (name.empty()) Warn(gmns_.warnings, file_, entry.line, "the demand file has no file_name");
    if (name.empty() || use.starts_with("walk") || use.starts_with("bi") ||
        use.starts_with("ped")) {
      return absl::OkStatus();
    }
    DemandSource source{
        FindFile(gmns_.options.path, Lower(name)).value_or(gmns_.options.path / name)};
    ASSIGN_OR_RETURN(source.profile, ProfileOf(entry));
    const std::string scale = entry.Get({"scale_factor"});
    source.scale = scale.empty() ? 1 : ParseNumber(scale).value_or(-1);
    if (source.scale < 0) {
      return InputError(file_, entry.line,
                        "scale_factor " + Quoted(scale) + " is not a number of zero or more");
    }
    gmns_.network.demand.push_back(std::move(source));
    return absl::OkStatus();
  }

  Gmns& gmns_;
  const std::string file_;
  const std::vector<SettingsEntry> entries_;
};

absl::Status ReadGmnsConfig(Gmns& gmns) {
  ASSIGN_OR_RETURN(const auto config,
                   gmns.Optional("config.csv", {{"long_length", "speed", "dataset_name", "crs",
                                                 "short_length", "version_number"}}));
  if (!config || config->size() == 0) return absl::OkStatus();
  const Row row = (*config)[0];
  const auto read = [&](std::string_view name, const auto& parse, std::optional<double>& unit) {
    const Column column = config->Find({name});
    if (unit || row.Blank(column)) return absl::OkStatus();
    unit = parse(row.Text(column));
    return unit ? absl::OkStatus() : row.Error(column, "is not a known unit");
  };
  RETURN_IF_ERROR(read("long_length", ParseLengthUnit, gmns.length_unit));
  RETURN_IF_ERROR(read("speed", ParseSpeedUnit, gmns.speed_unit));
  gmns.short_length_unit = ParseLengthUnit(row.Text(config->Find({"short_length"})));
  if (const Column crs = config->Find({"crs"}); !row.Blank(crs)) gmns.network.crs = row.Text(crs);
  return absl::OkStatus();
}

absl::Status ReadGmnsUses(Gmns& gmns) {
  ASSIGN_OR_RETURN(const auto groups, gmns.Optional("use_group.csv", {{"use_group"}, {"uses"}}));
  for (size_t i = 0; groups && i < groups->size(); ++i) {
    const Row row = (*groups)[i];
    gmns.uses.AddToGroup(row.Text(groups->Find({"use_group"})), row.Text(groups->Find({"uses"})));
  }
  ASSIGN_OR_RETURN(const auto uses, gmns.Optional("use_definition.csv", {{"use"}}));
  for (size_t i = 0; uses && i < uses->size(); ++i) {
    const Row row = (*uses)[i];
    GmnsUses::Definition use{.has_conditions = !row.Blank(uses->Find({"special_conditions"}))};
    ASSIGN_OR_RETURN(use.pce, row.Amount(uses->Find({"pce"}), 1));
    ASSIGN_OR_RETURN(use.persons, row.Amount(uses->Find({"persons_per_vehicle"}), 1));
    gmns.uses.Define(row.Text(uses->Find({"use"})), use);
  }
  return absl::OkStatus();
}

}  // namespace

absl::Status ReadGmnsSettings(Gmns& gmns) {
  gmns.length_unit = gmns.options.length_unit;
  gmns.speed_unit = gmns.options.speed_unit;
  RETURN_IF_ERROR(ReadGmnsConfig(gmns));
  RETURN_IF_ERROR(ReadGmnsUses(gmns));
  for (const std::string_view name : {"settings.yml", "settings.yaml", "settings.csv"}) {
    const std::optional<std::filesystem::path> path = FindFile(gmns.options.path, name);
    if (!path) continue;
    ASSIGN_OR_RETURN(const std::string text, ReadText(*path));
    WarnIfEmpty(gmns.warnings, path->string(), text);
    ASSIGN_OR_RETURN(std::vector<SettingsEntry> entries,
                     name.ends_with("csv") ? ParseCsvSettings(path->string(), text)
                                           : ParseYamlSettings(path->string(), text));
    // A later file adds what the first leaves out, but no second demand.
    if (!gmns.network.demand.empty()) {
      std::erase_if(entries,
                    [](const SettingsEntry& entry) { return entry.section.starts_with("demand"); });
    }
    gmns.has_settings = true;
    RETURN_IF_ERROR(GmnsSettingsReader(gmns, path->string(), std::move(entries)).Read());
  }
  return absl::OkStatus();
}

}  // namespace rollway
