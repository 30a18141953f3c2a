#include "core/formats/osm/speeds.h"

#include <algorithm>
#include <array>
#include <string>

#include "core/formats/network_file.h"
#include "core/formats/osm/tags.h"
#include "core/formats/values.h"

namespace rollway {
namespace {

constexpr double kKphInMph = 1.609344;
constexpr double kKphInKnot = 1.852;

// A limit that the law sets for a kind of road.
struct ImplicitLimit {
  std::string_view kind;
  double kph = 0;
  std::string_view places;  // Countries or their parts; empty for all others.
};

// The national limits as the tables of OSRM's car profile and SUMO's netconvert give them from the
// wiki's page "Key:maxspeed". Where there is no limit, cars drive Germany's advised 130 km/h.
constexpr std::array kImplicitLimits = std::to_array<ImplicitLimit>({
    {"urban", 30, "be-bru"},
    {"urban", 40, "ar ph"},
    {"urban", 60, "by ru za"},
    {"urban", 70, "uz"},
    {"urban", 25 * kKphInMph, "us"},
    {"urban", 30 * kKphInMph, "gb uk"},
    {"urban", 50},
    {"rural", 70, "be-bru be-vlg se"},
    {"rural", 80, "ca-on ch dk fi fr nl no ph rs"},
    {"rural", 100, "at de uz za"},
    {"rural", 110, "ar"},
    {"rural", 55 * kKphInMph, "us"},
    {"rural", 60 * kKphInMph, "gb uk"},
    {"rural", 90},
    {"trunk", 90, "es se"},
    {"trunk", 100, "at ch fi nl pt ro rs"},
    {"trunk", 120, "be lt pl"},
    {"trunk", 110},
    {"expressway", 120, "pl"},
    {"motorway", 100, "jp ph"},
    {"motorway", 110, "by no ru se uz"},
    {"motorway", 120, "be ch es fi pt za"},
    {"motorway", 140, "bg pl"},
    {"motorway", 70 * kKphInMph, "gb uk"},
    {"motorway", 130},
    {"urban_motorway", 80, "cz"},
    {"urban_trunk", 80, "cz"},
    {"living_street", 7, "at de"},
    {"living_street", 30, "rs uz"},
    {"living_street", 20},
    {"bicycle_road", 30},
    {"cyclestreet", 30},
    {"school", 30, "be"},
    {"nsl", 60, "jp"},
    {"express", 100, "jp"},
    {"nsl_restricted", 20 * kKphInMph, "gb-wls"},
    {"nsl_restricted", 30 * kKphInMph},
    {"nsl_single", 60 * kKphInMph},
    {"nsl_dual", 70 * kKphInMph},
    {"none", 130},
    {"walk", 7},
});

// The countries that those tables cover. Others get the commonest limit of each kind.
constexpr std::string_view kTabledCountries =
    "ar at be bg by ca ch cz de dk es fi fr gb hu it jp lt nl no ph pl pt ro rs ru se si sk ua uk "
    "us uz za";

// "DE:rural", "BE-VLG:urban", "DE:zone30", "DE:zone:30" or "DE:30".
std::optional<double> ImplicitKph(std::string_view value) {
  const size_t colon = value.find(':');
  const std::string_view place = colon == value.npos ? "" : value.substr(0, colon);
  const std::string_view country = place.substr(0, 2);
  std::string_view kind = value.substr(colon + 1);
  for (const std::string_view where : {place, country, std::string_view()}) {
    for (const ImplicitLimit& limit : kImplicitLimits) {
      if (limit.kind == kind &&
          (where.empty() ? limit.places.empty() : AnyAmong(where, limit.places)))
        return limit.kph;
    }
  }
  if (kind.starts_with("zone")) kind.remove_prefix(kind.starts_with("zone:") ? 5 : 4);
  const std::optional<double> zone = ParseNumber(kind);
  if (!zone) return std::nullopt;
  return *zone * (AnyAmong(country, "gb uk us") ? kKphInMph : 1);
}

bool NamesLimitOfOtherCountry(const std::pair<std::string, std::string>& tag) {
  const auto& [key, value] = tag;
  return value.size() > 3 && value[2] == ':' &&
         (key.find("maxspeed") != key.npos || key == "zone:traffic") &&
         AnyAmong(std::string_view(value).substr(3), "urban rural trunk motorway") &&
         !AnyAmong(Lower(value.substr(0, 2)), kTabledCountries);
}

// Of a list, the first.
std::optional<MetresPerSecond> ParseLimit(std::string_view written) {
  if (written.empty()) return std::nullopt;
  const std::string value = Lower(Trim(written.substr(0, written.find(';'))));
  std::optional<double> kph;
  if (value.ends_with("knots")) {
    kph = ParseNumber(Trim(value.substr(0, value.size() - 5))).value_or(0) * kKphInKnot;
  } else if (const auto speed = ParseSpeed(value, kKilometrePerHour); speed.ok()) {
    return *speed > 0 && *speed < 200 * kKilometrePerHour ? std::optional(*speed) : std::nullopt;
  } else {
    kph = ImplicitKph(value);
  }
  return kph > 0.0 && kph < 200.0 ? std::optional(*kph * kKilometrePerHour) : std::nullopt;
}

// A link has one speed, so limits by lane give their mean. A lane without one has `otherwise`.
std::optional<MetresPerSecond> MeanOverLanes(std::string_view list,
                                             std::optional<MetresPerSecond> otherwise) {
  MetresPerSecond sum = 0;
  int lanes = 0;
  for (size_t at = 0; !list.empty() && at <= list.size();) {
    const size_t end = std::min(list.size(), list.find('|', at));
    std::optional<MetresPerSecond> limit = ParseLimit(list.substr(at, end - at));
    if (!limit) limit = otherwise;
    sum += limit.value_or(0);
    lanes += limit ? 1 : 0;
    at = end + 1;
  }
  return lanes > 0 ? sum / lanes : otherwise;
}

std::optional<MetresPerSecond> SignedLimit(const OsmTags& way, std::string_view direction,
                                           OsmDoubts& doubts) {
  std::optional<MetresPerSecond> limit;
  for (const std::string_view mode : {"", ":vehicle", ":motor_vehicle", ":motorcar"}) {
    for (const std::string_view way_round : {std::string_view(), direction}) {
      const std::string_view value = way.Get({"maxspeed", mode, way_round});
      const std::optional<MetresPerSecond> read = MeanOverLanes(value, std::nullopt);
      if (read) limit = read;
      if (!read && !value.empty() && !AnyAmong(value, "signals variable"))
        doubts.Note("speed limits that cannot be read, so that the road's class decides");
    }
  }
  const std::string_view lanes = way.Get({"maxspeed:lanes", direction});
  return MeanOverLanes(lanes.empty() ? way["maxspeed:lanes"] : lanes, limit);
}

std::optional<MetresPerSecond> LimitByKindOfRoad(const OsmTags& way, std::string_view direction,
                                                 OsmDoubts& doubts) {
  for (const std::string_view key :
       {"maxspeed:type", "source:maxspeed", "zone:maxspeed", "zone:traffic"}) {
    for (const std::string_view value : {way.Get({key, direction}), way[key]}) {
      if (const std::optional<MetresPerSecond> limit = ParseLimit(value)) return limit;
      if (value.find(':') == 2)
        doubts.Note("speed limits that cannot be read, so that the road's class decides");
    }
  }
  return std::nullopt;
}

}  // namespace

MetresPerSecond SpeedOnRoad(const OsmTags& way, bool forward, MetresPerSecond usual,
                            OsmDoubts& doubts) {
  const std::string_view direction = DirectionSuffix(forward);
  std::optional<MetresPerSecond> speed = SignedLimit(way, direction, doubts);
  if (!speed) {
    speed = LimitByKindOfRoad(way, direction, doubts);
    // A zone's general limit says little about a yard or a roundabout in it.
    if (speed && (RankOfRoad(way) >= RankOfClass("living_street") || !way["junction"].empty()))
      speed = std::min(*speed, usual);
  }
  MetresPerSecond driven = speed.value_or(usual);
  for (const std::string_view key : {"maxspeed:advisory", "maxspeed:practical"}) {
    for (const std::string_view value : {way.Get({key, direction}), way[key]})
      driven = std::min(driven, ParseLimit(value).value_or(driven));
  }
  if (std::ranges::any_of(way.pairs, NamesLimitOfOtherCountry))
    doubts.Note("national speed limits that are not known, and are taken as the commonest");
  if (driven > 40 * kKilometrePerHour &&
      AnyAmong(way["surface"],
               "unpaved gravel fine_gravel compacted dirt earth ground grass sand mud")) {
    doubts.Note("unpaved roads, which are driven as fast as paved ones");
  }
  return driven;
}

std::optional<Seconds> ParseOsmDuration(std::string_view text) {
  std::string duration = Lower(Trim(text));
  if (duration.starts_with('p')) {
    std::erase_if(duration, [](char letter) { return letter == 'p' || letter == 't'; });
  } else if (ParseNumber(duration)) {
    duration += 'm';
  } else if (std::ranges::count(duration, ':') == 1) {
    duration += ":00";
  }
  const Seconds seconds = ParseDuration(duration).value_or(0);
  return seconds > 0 && seconds < 7 * kDay ? std::optional(seconds) : std::nullopt;
}

}  // namespace rollway
