#include "core/formats/osm/tags.h"

#include <algorithm>

namespace rollway {
namespace {

bool IsAmong(std::string_view value, std::string_view words) {
  for (size_t at = words.find(value); at != words.npos; at = words.find(value, at + 1)) {
    const size_t end = at + value.size();
    if ((at == 0 || words[at - 1] == ' ') && (end == words.size() || words[end] == ' '))
      return true;
  }
  return false;
}

// Cuts the first value off a list. Empty at its end.
std::string_view TakeValue(std::string_view& values) {
  constexpr std::string_view kSeparators = ";, ";
  values.remove_prefix(std::min(values.size(), values.find_first_not_of(kSeparators)));
  const std::string_view value = values.substr(0, values.find_first_of(kSeparators));
  values.remove_prefix(value.size());
  return value;
}

}  // namespace

bool AnyAmong(std::string_view values, std::string_view words) {
  for (std::string_view value; !(value = TakeValue(values)).empty();) {
    if (IsAmong(value, words)) return true;
  }
  return false;
}

bool AllAmong(std::string_view values, std::string_view words) {
  bool any = false;
  for (std::string_view value; !(value = TakeValue(values)).empty(); any = true) {
    if (!IsAmong(value, words)) return false;
  }
  return any;
}

std::optional<size_t> RankOfRoad(const OsmTags& way) {
  std::string_view kind = way["highway"];
  if (kind.ends_with("_link")) kind.remove_suffix(5);
  if (kind == "road") kind = "unclassified";
  if (RankOfClass(kind) == kRoadClasses.size() || way["area"] == "yes" ||
      AnyAmong(way["service"], "emergency_access")) {
    return std::nullopt;
  }
  return RankOfClass(AnyAmong(way["service"], "parking_aisle driveway drive-through") ? "driveway"
                                                                                      : kind);
}

bool IsFerry(const OsmTags& way) { return AnyAmong(way["route"], "ferry shuttle_train"); }

bool IsPathWithCarTags(const OsmTags& way) {
  return AnyAmong(way["highway"], "track pedestrian busway cycleway footway path") &&
         way["area"] != "yes" && std::ranges::any_of(way.pairs, [](const auto& tag) {
           const std::string_view key = tag.first;
           return tag.second != "no" &&
                  AnyAmong(key.substr(0, key.find(':')), "motorcar motor_vehicle vehicle");
         });
}

std::string NameOfRoad(const OsmTags& way) {
  const std::string name(way["name"]);
  const std::string ref(way["ref"]);
  return name.empty() || ref.empty() ? name + ref : name + " (" + ref + ')';
}

bool IsTrafficSignal(const OsmTags& node) {
  return node["highway"] == "traffic_signals" &&
         !AnyAmong(node["traffic_signals"],
                   "blinker blink_mode emergency ramp_meter continuous_green");
}

void NoteUnmodelledTags(const OsmTags& tags, OsmDoubts& doubts) {
  for (const auto& [key, value] : tags.pairs) {
    if (value == "no") continue;
    const auto is = [&](std::string_view name, std::string_view values) {
      return key == name && AnyAmong(value, values);
    };
    if (key == "ford" || key == "flood_prone" || key == "tidal" || key == "seasonal" ||
        key == "ice_road" || key == "winter_road" || is("highway", "ford")) {
      doubts.Note("fords and roads that depend on water or the season, which count as always open");
    } else if (key == "toll" || key == "toll:motorcar" || key == "toll:conditional" ||
               is("barrier", "toll_booth") || is("highway", "toll_gantry")) {
      doubts.Note("toll roads and booths, which cost nothing in the choice of a path");
    } else if (key == "traffic_calming" || is("railway", "level_crossing") ||
               is("bridge", "movable") || is("barrier", "border_control") ||
               is("traffic_signals", "ramp_meter")) {
      doubts.Note(
          "humps, level crossings, moving bridges, borders and ramp meters, which delay nobody");
    } else if (key.starts_with("temporary:") || key == "opening_date" || key == "date_on" ||
               key == "hour_on" || key == "day_on" ||
               (key == "construction" && !AnyAmong(value, "minor widening"))) {
      doubts.Note(
          "roads with works or passing rules in tags other than :conditional, which are not "
          "applied");
    } else if (key == "maxspeed:variable" || is("maxspeed", "signals variable")) {
      doubts.Note("variable speed limits, which are taken at their usual value");
    }
  }
}

}  // namespace rollway
