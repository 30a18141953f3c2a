#include <algorithm>

#include "core/formats/osm/tags.h"
#include "core/formats/scenario_keys.h"
#include "core/formats/values.h"

namespace rollway {
namespace {

void ReadUnit(KeyReader& keys, const std::string& key, std::optional<double>& unit,
              std::optional<double> (*parse)(std::string_view), const char* fault) {
  keys.Parse(key, unit, [&](std::string_view text) -> absl::StatusOr<double> {
    if (const std::optional<double> worth = parse(text)) return *worth;
    return absl::InvalidArgumentError(Quoted(text) + " " + fault);
  });
}

std::optional<Metres> ParseGridSide(std::string_view text) {
  const size_t unit = std::min(text.size(), text.find_first_not_of("0123456789. "));
  const Metres side = ParseNumber(Trim(text.substr(0, unit))).value_or(0) *
                      ParseLengthUnit(Trim(text.substr(unit))).value_or(0);
  return side >= 10 ? std::optional(side) : std::nullopt;
}

// A list of weights, or a file.
void ReadProfile(KeyReader& keys, DemandOptions& demand) {
  Seconds duration = demand.days.empty() ? kHour : kDay;
  keys.Duration("demand.duration", duration, 1);
  const std::vector<std::string> items = keys.List("demand.profile");
  if (items.size() == 1 && !ParseNumber(items[0])) {
    demand.profile_file = keys.Path("demand.profile");
    return;
  }
  std::vector<double> weights;
  weights.reserve(items.size());
  for (const std::string& item : items) weights.push_back(ParseNumber(item).value_or(-1));
  if (!keys.Has("demand.profile")) weights = {1};
  if (weights.empty() || std::ranges::min(weights) < 0 || std::ranges::max(weights) == 0 ||
      std::ranges::max(weights) > 1e15) {
    keys.Fail("demand.profile", "must be a file, or weights of zero or more, as in [1, 3, 2]");
  } else if (keys.Has("demand.profile") || keys.Has("demand.duration")) {
    demand.profile = DepartureProfile::Of(weights, duration);
  }
}

DayFiles ReadDay(KeyReader& keys, const std::string& prefix) {
  std::vector<std::string_view> names;
  names.reserve(kDayTypes.size());
  for (const DayType type : kDayTypes) names.push_back(Name(type));
  return {.type = kDayTypes.at(keys.Choice(prefix + "type", names).value_or(0)),
          .demand = keys.Path(prefix + "demand"),
          .paths = keys.Path(prefix + "paths")};
}

void ReadDays(KeyReader& keys, std::vector<DayFiles>& days) {
  // Asking for the keys of an entry that cannot exist makes them known, and so suggested.
  ReadDay(keys, "day[].");
  for (const std::string& prefix : keys.Entries("day")) {
    DayFiles day = ReadDay(keys, prefix);
    if (!keys.Has(prefix + "type")) keys.Fail(prefix + "type", R"(is required, as in "workday")");
    if (day.demand.empty()) keys.Fail(prefix + "demand", "is required");
    if (std::ranges::count(days, day.type, &DayFiles::type) > 0) {
      keys.Fail(prefix + "type", Quoted(Name(day.type)) + " is repeated");
    }
    days.push_back(std::move(day));
  }
}

// One demand for all days excludes [[day]], but a --set of either replaces the file's other.
void ChooseDemand(KeyReader& keys, DemandOptions& demand) {
  if (demand.days.empty() || (demand.path.empty() && !demand.synthetic_trips)) return;
  const std::string key = demand.path.empty() ? "demand.synthetic_trips" : "demand.path";
  const bool overridden = keys.settings().at(key).overridden;
  if (overridden == keys.settings().at("day[0]").overridden) {
    keys.Fail(key, "and [[day]] exclude each other");
  } else if (overridden) {
    demand.days.clear();
  } else {
    demand.path.clear();
    demand.synthetic_trips.reset();
  }
}

}  // namespace

void ReadNetworkKeys(KeyReader& keys, NetworkOptions& network) {
  network.path = keys.Path("network.path");
  if (network.path.empty()) keys.Fail("network.path", "is required");
  network.nodes = keys.Path("network.nodes");
  network.crs = keys.Text("network.crs").value_or("");
  network.zones = keys.Path("network.zones");
  ReadUnit(keys, "network.grid", network.grid, ParseGridSide,
           R"(is not a length of 10 m or more, as in "500m")");
  if (network.grid && !network.zones.empty())
    keys.Fail("network.grid", "and network.zones exclude each other");
  std::vector<std::string_view> classes;
  classes.reserve(kRoadClasses.size());
  for (const RoadClass& road : kRoadClasses) classes.push_back(road.name);
  if (const auto least = keys.Choice("network.roads", classes))
    network.least_road = classes[*least];
  ReadUnit(keys, "network.length_unit", network.length_unit, ParseLengthUnit,
           "is not one of m, km, ft, mi");
  ReadUnit(keys, "network.speed_unit", network.speed_unit, ParseSpeedUnit,
           "is not one of kph, mph, mps");
  ReadUnit(keys, "network.time_unit", network.time_unit, ParseTimeUnit, "is not one of s, min, h");
  if (const auto per = keys.Choice("network.capacity_per", {"lane", "link"})) {
    network.capacity_per_lane = *per == 0;
  }
  keys.Duration("network.capacity_period", network.capacity_period, 1);
  network.derive_junction_rules = keys.Choice("network.junctions", {"derived", "stated"}) != 1U;
  if (const auto side = keys.Choice("network.driving_side", {"left", "right"})) {
    network.keep_left = *side == 0;
  }
}

void ReadDemandKeys(KeyReader& keys, DemandOptions& demand) {
  demand.path = keys.Path("demand.path");
  keys.Number("demand.scale", demand.scale, {0, 1e6});
  demand.names_nodes = keys.Choice("demand.ids", {"zones", "nodes"}) == 1U;
  demand.omx = {keys.List("demand.matrix"), keys.Text("demand.lookup").value_or("")};
  if (keys.Text("demand.synthetic_trips")) {
    keys.Number("demand.synthetic_trips", demand.synthetic_trips.emplace(), {0, 1e8});
    if (!demand.path.empty())
      keys.Fail("demand.synthetic_trips", "and demand.path exclude each other");
  }
  ReadDays(keys, demand.days);
  ChooseDemand(keys, demand);
  ReadProfile(keys, demand);
}

}  // namespace rollway
