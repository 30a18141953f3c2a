#include "core/formats/osm/access.h"

#include <algorithm>
#include <array>
#include <span>

#include "core/formats/osm/tags.h"
#include "core/formats/values.h"

namespace rollway {
namespace {

// A mid-sized car with its driver, in metres and tonnes. A limit of 2 m or 2 t is meant to let it
// by.
constexpr std::array<std::pair<std::string_view, double>, 9> kCarMeasures = {{{"height", 1.6},
                                                                              {"width", 1.8},
                                                                              {"length", 4.5},
                                                                              {"weight", 1.6},
                                                                              {"weightrating", 2},
                                                                              {"axleload", 0.9},
                                                                              {"axles", 2},
                                                                              {"wheels", 4},
                                                                              {"occupants", 1}}};

// "2.1", "2,1 m", "6'6\"", "3.5 t" or "4000 lbs", in metres or tonnes.
std::optional<double> ParseMeasure(std::string_view text) {
  constexpr Metres kFoot = 0.3048;
  constexpr double kPound = 0.00045359237;
  text = Trim(text);
  const size_t end = std::min(text.size(), text.find_first_not_of("0123456789.,"));
  std::optional<double> number = ParseLocalNumber(text.substr(0, end), '.');
  if (!number) number = ParseLocalNumber(text.substr(0, end), ',');
  const std::string_view unit = Trim(text.substr(end));
  if (!number || unit.empty() || unit == "t") return number;
  if (unit.starts_with('\'')) {
    const std::string_view inches = Trim(unit.substr(1, unit.find('"') - 1));
    return (*number + (ParseNumber(inches).value_or(0) / 12)) * kFoot;
  }
  if (unit == "kg") return *number / 1000;
  if (unit == "lbs") return *number * kPound;
  if (unit == "st") return *number * 2000 * kPound;
  const std::optional<Metres> length = ParseLengthUnit(unit);
  return length ? std::optional(*number * *length) : std::nullopt;
}

bool CarFits(const OsmTags& tags, bool forward) {
  return std::ranges::all_of(tags.pairs, [&](const auto& tag) {
    std::string_view key = tag.first;
    if (!key.starts_with("max")) return true;
    const size_t colon = std::min(key.size(), key.find(':'));
    const std::string_view suffix = key.substr(colon);
    if (!suffix.empty() && suffix != ":physical" && suffix != DirectionSuffix(forward)) return true;
    key = key.substr(3, colon - 3);
    return std::ranges::none_of(kCarMeasures, [&](const auto& car) {
      return car.first == key && ParseMeasure(tag.second).value_or(car.second) < car.second;
    });
  });
}

// The most specific mode decides, and for one mode the tag with a direction.
std::string_view ValueForCars(const OsmTags& tags, bool forward, size_t keys = kCarKeys.size()) {
  for (const std::string_view key : std::span(kCarKeys).first(keys)) {
    for (const std::string_view value :
         {tags.Get({key, DirectionSuffix(forward)}), tags[key], tags.Get({"access:", key})}) {
      if (IsStated(value)) return value;
    }
  }
  return {};
}

bool IsOutOfUse(const OsmTags& way) {
  for (const std::string_view key : {"disused", "abandoned", "proposed", "construction", "razed",
                                     "demolished", "destroyed", "impassable", "4wd_only"}) {
    if (way[key] == "yes") return true;
  }
  return way["status"] == "impassable" || way["opening_hours"] == "closed" ||
         AnyAmong(way["smoothness"], "impassable very_horrible horrible");
}

// A one-way street binds vehicles, so a tag for cars in the other direction outranks it.
bool MayDriveAgainstFlow(const OsmTags& way, bool forward) {
  return IsStated(way.Get({"motorcar", DirectionSuffix(forward)})) ||
         (IsStated(way.Get({"motor_vehicle", DirectionSuffix(forward)})) &&
          way["oneway:motorcar"].empty());
}

bool StopsCarsByDefault(const OsmTags& node, OsmDoubts& doubts) {
  const std::string_view kind = node["barrier"];
  // At a crossing, the kerb is the pavement's.
  if (kind == "kerb")
    return node["highway"] != "crossing" && !AnyAmong(node["kerb"], "lowered flush rolled no");
  if (AllAmong(kind,
               "no gate lift_gate swing_gate sliding_gate sliding_beam bump_gate hampshire_gate "
               "cattle_grid toll_booth border_control checkpoint entrance sally_port arch "
               "height_restrictor coupure spikes")) {
    return false;
  }
  if (!AnyAmong(
          kind,
          "bollard block jersey_barrier bus_trap sump_buster cycle_barrier chain rope planter "
          "stile horse_stile turnstile full-height_turnstile kissing_gate wicket_gate "
          "motorcycle_barrier fence wall hedge ditch guard_rail log debris tank_trap")) {
    doubts.Note("barriers of unknown kinds, which stop cars unless an access tag lets them by");
  }
  return true;
}

}  // namespace

CarAccess AccessByValue(std::string_view value, OsmDoubts& doubts) {
  if (AnyAmong(value, "yes permissive designated official public")) return LinkAccess::kPublic;
  if (AnyAmong(value, "destination customers discouraged")) return LinkAccess::kDestination;
  if (AnyAmong(value, "private residents permit delivery")) return LinkAccess::kPrivate;
  if (!AllAmong(value, "no agricultural forestry military emergency psv bus taxi hov disabled"))
    doubts.Note("unknown values of access, which keep cars out");
  return std::nullopt;
}

bool IsRoundabout(const OsmTags& way) { return AnyAmong(way["junction"], "roundabout circular"); }

OsmFlow FlowOf(const OsmTags& way) {
  for (const char* key : {"oneway:motorcar", "oneway:motor_vehicle", "oneway:vehicle", "oneway"}) {
    if (way[key].empty()) continue;
    const std::string value = Lower(way[key]);
    if (AllAmong(value, "yes true 1")) return OsmFlow::kForward;
    if (AllAmong(value, "-1 reverse")) return OsmFlow::kBackward;
    if (AllAmong(value, "no false 0")) return OsmFlow::kBothWays;
    if (value == "alternating") return OsmFlow::kAlternating;
    if (IsStated(value)) return OsmFlow::kReversible;
  }
  return IsRoundabout(way) || way["highway"].starts_with("motorway") ? OsmFlow::kForward
                                                                     : OsmFlow::kBothWays;
}

CarAccess AccessToWay(const OsmTags& way, bool forward, OsmDoubts& doubts) {
  const OsmFlow flow = FlowOf(way);
  const bool against = flow == (forward ? OsmFlow::kBackward : OsmFlow::kForward);
  if (flow == OsmFlow::kReversible || (against && !MayDriveAgainstFlow(way, forward)) ||
      IsOutOfUse(way) || !CarFits(way, forward)) {
    return std::nullopt;
  }
  // Where cars do not go by default, `access` speaks of those who do.
  const std::string_view own = ValueForCars(way, forward, kCarKeys.size() - 1);
  if (own.empty() && way["hov"] == "designated") return std::nullopt;
  const bool car_ferry = IsFerry(way) && RankOfClass(way["ferry"]) < kRoadClasses.size();
  if (!car_ferry && (IsFerry(way) || !RankOfRoad(way))) {
    const CarAccess access = own.empty() ? std::nullopt : AccessByValue(own, doubts);
    return access == LinkAccess::kPrivate && !IsFerry(way) ? std::nullopt : access;
  }
  const std::string_view value = ValueForCars(way, forward);
  return value.empty() ? LinkAccess::kPublic : AccessByValue(value, doubts);
}

bool AccessIsAboutRoad(const OsmTags& node) {
  return !node["barrier"].empty() || std::ranges::all_of(node.pairs, [](const auto& tag) {
    const std::string_view key = tag.first;
    return AnyAmong(key.substr(0, key.find(':')),
                    "access vehicle motor_vehicle motorcar motorcycle hgv bus psv taxi emergency "
                    "bicycle foot horse traffic_sign note source fixme check_date");
  });
}

CarAccess AccessPastNode(const OsmTags& node, bool forward, OsmDoubts& doubts) {
  if (!CarFits(node, forward)) return std::nullopt;
  if (!AccessIsAboutRoad(node)) return LinkAccess::kPublic;
  if (node["locked"] == "yes" || node["opening_hours"] == "closed") return std::nullopt;
  const std::string_view value = ValueForCars(node, forward);
  if (value.empty() && !node["barrier"].empty() && StopsCarsByDefault(node, doubts))
    return std::nullopt;
  if (value.empty()) return LinkAccess::kPublic;
  // On a log or a wall, `access` is about those who can get past at all.
  const bool immovable =
      AnyAmong(node["barrier"],
               "log debris block jersey_barrier fence wall ditch stile turnstile "
               "kissing_gate cycle_barrier motorcycle_barrier");
  if (immovable && ValueForCars(node, forward, kCarKeys.size() - 1).empty()) return std::nullopt;
  return AccessByValue(value, doubts);
}

std::optional<bool> CarMeets(std::string_view comparison) {
  const size_t sign = comparison.find_first_of("<>=");
  if (sign == comparison.npos) return std::nullopt;
  std::string_view name = Trim(comparison.substr(0, sign));
  if (name.starts_with("max")) name.remove_prefix(3);
  const size_t end = std::min(comparison.size(), comparison.find_first_not_of("<>=", sign));
  const std::string_view signs = comparison.substr(sign, end - sign);
  const auto* const car =
      std::ranges::find(kCarMeasures, name, &std::pair<std::string_view, double>::first);
  const std::optional<double> limit = ParseMeasure(comparison.substr(end));
  if (car == kCarMeasures.end() || !limit) return std::nullopt;
  return signs.find(car->second < *limit ? '<' : car->second > *limit ? '>' : '=') != signs.npos;
}

}  // namespace rollway
