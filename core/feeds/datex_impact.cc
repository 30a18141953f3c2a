// What a DATEX II situation record does to cars.
#include <algorithm>
#include <array>

#include "core/base/status.h"
#include "core/feeds/datex_parts.h"
#include "core/formats/input.h"
#include "core/formats/values.h"

namespace rollway::feeds {
namespace {

// What a record's type says of the lanes, before any of them are counted.
enum class Measure : uint8_t {
  kUnstated,
  kKeepsLanes,  // They may be narrower or shifted.
  kObstructsLanes,
  kClosesLanes,
  kClosesNamed,  // The lanes that the location names, or else its carriageway.
  kAlternates,
  kClosesRoad,
};

struct MeasureName {
  std::string_view name;
  Measure measure = Measure::kUnstated;
  bool both_ways = false;
  const char* doubt = nullptr;
};

constexpr const char* kBriefClosures = "it holds traffic now and then, which is not modelled";
constexpr const char* kExtraLane = "it opens or reserves a lane, which is not modelled";
constexpr const char* kOtherMeasure = "it manages traffic in a way that is not modelled";

// Of the types of management, constriction and driving conditions, in rising order of effect.
constexpr auto kMeasures = std::to_array<MeasureName>({
    {"contraflow", Measure::kUnstated, false, kOtherMeasure},
    {"convoyservice", Measure::kUnstated, false, kOtherMeasure},
    {"rampmeteringinoperation", Measure::kUnstated, false, kOtherMeasure},
    {"trafficbeingmanuallydirected", Measure::kUnstated, false, kOtherMeasure},
    {"turnaroundinoperation", Measure::kUnstated, false, kOtherMeasure},
    {"vehiclestorageinoperation", Measure::kUnstated, false, kOtherMeasure},
    {"roadcleared", Measure::kKeepsLanes},
    {"narrowlanes", Measure::kKeepsLanes},
    {"lanesdeviated", Measure::kKeepsLanes},
    {"hardshoulderrunningnotinoperation", Measure::kKeepsLanes, false, kExtraLane},
    {"hardshoulderrunninginoperation", Measure::kKeepsLanes, false, kExtraLane},
    {"useofspecifiedlanesorcarriagewaysallowed", Measure::kKeepsLanes, false, kExtraLane},
    {"carpoollaneinoperation", Measure::kKeepsLanes, false, kExtraLane},
    {"rushhourlaneinoperation", Measure::kKeepsLanes, false, kExtraLane},
    {"tidalflowlaneinoperation", Measure::kKeepsLanes, false, kExtraLane},
    {"heightrestrictioninoperation", Measure::kKeepsLanes, false, kOtherVehiclesDoubt},
    {"weightrestrictioninoperation", Measure::kKeepsLanes, false, kOtherVehiclesDoubt},
    {"intermittentshorttermclosures", Measure::kKeepsLanes, false, kBriefClosures},
    {"rollingroadblock", Measure::kKeepsLanes, false, kBriefClosures},
    {"lanespartiallyobstructed", Measure::kObstructsLanes},
    {"carriagewaypartiallyobstructed", Measure::kObstructsLanes},
    {"roadpartiallyobstructed", Measure::kObstructsLanes, true},
    {"laneclosures", Measure::kClosesLanes},
    {"lanesblocked", Measure::kClosesLanes},
    {"donotusespecifiedlanesorcarriageways", Measure::kClosesNamed},
    {"temporarytrafficlights", Measure::kAlternates},
    {"singlealternatelinetraffic", Measure::kAlternates, true},
    {"roadclosed", Measure::kClosesRoad},
    {"carriagewayclosures", Measure::kClosesRoad},
    {"overnightclosures", Measure::kClosesRoad},
    {"closedpermanentlyforthewinter", Measure::kClosesRoad},
    {"trafficheld", Measure::kClosesRoad},
    {"carriagewayblocked", Measure::kClosesRoad},
    {"impossible", Measure::kClosesRoad},
    {"bridgeswinginoperation", Measure::kClosesRoad, true},
    {"roadblocked", Measure::kClosesRoad, true},
});

// The tightest of the record's types.
MeasureName MeasureOf(const Element& record) {
  const std::array tokens = {
      Token(record["roadorcarriagewayorlanemanagementtype"]),
      Token(record["generalnetworkmanagementtype"]), Token(record["trafficconstrictiontype"]),
      Token(record["impact"]["trafficconstrictiontype"]), Token(record["drivingconditiontype"])};
  MeasureName tightest;
  for (const MeasureName& known : kMeasures) {
    if (std::ranges::count(tokens, known.name) > 0) tightest = known;
  }
  return tightest;
}

struct CarSize {
  std::string_view characteristic;
  std::string_view field;
  double value = 0;
};

// An assumed family car, in tonnes and metres.
constexpr auto kCar = std::to_array<CarSize>({
    {"grossweightcharacteristic", "grossvehicleweight", 1.8},
    {"heaviestaxleweightcharacteristic", "heaviestaxleweight", 1},
    {"heightcharacteristic", "vehicleheight", 1.5},
    {"lengthcharacteristic", "vehiclelength", 4.5},
    {"widthcharacteristic", "vehiclewidth", 1.8},
    {"numberofaxlescharacteristic", "numberofaxles", 2},
});

bool CarMeets(const Element& characteristic) {
  if (characteristic.name == "vehicleusage") return Token(characteristic) == "noncommercial";
  const auto size = std::ranges::find(kCar, characteristic.name, &CarSize::characteristic);
  if (size == kCar.end()) return false;  // Fuels, loads and the like pick only some cars.
  const double limit = ParseNumber(characteristic[size->field].text).value_or(kNever);
  const std::string comparison = Token(characteristic["comparisonoperator"]);
  if (size->value == limit) return comparison.ends_with("equalto");
  return comparison.starts_with(size->value > limit ? "greater" : "less");
}

// A vehicle must be of any of the types, and have all the other characteristics.
bool CoversCars(const Element* vehicles) {
  const std::vector<const Element*> types = vehicles->All("vehicletype");
  const auto is_car = [](const Element* type) {
    return OneOf(Token(*type), {"anyvehicle", "car", "carorlightvehicle", "passengercar"});
  };
  return (types.empty() || std::ranges::any_of(types, is_car)) &&
         std::ranges::all_of(vehicles->items, [](const Element& item) {
           return item.name == "vehicletype" || item.name == "type" || CarMeets(item);
         });
}

bool BarsThroughTraffic(const Element& record, const MeasureName& stated) {
  return stated.measure == Measure::kClosesRoad &&
         std::ranges::any_of(record.All("applicablefortraffictype"),
                             [](const Element* type) { return Token(*type) == "throughtraffic"; });
}

// Sets the event's note if the record does not bind every car.
void ReadScope(const Element& record, const MeasureName& stated, Event& event) {
  if (DatexType(record).starts_with("reroutingmanagement")) {
    event.note = "it is a detour";
    event.doubts.clear();
    for (const Element* type : record.All("reroutingmanagementtype")) {
      if (Token(*type).starts_with("donotuse")) {
        event.doubts.insert("it tells drivers to avoid a junction, which is not modelled");
      }
    }
    return;
  }
  const std::vector<const Element*> vehicles = record.All("forvehicleswithcharacteristicsof");
  if (!vehicles.empty() && std::ranges::none_of(vehicles, CoversCars)) {
    LeaveOut(kOtherVehiclesDoubt, event);
  }
  if (record.Find("applicablefortraffictype") && !BarsThroughTraffic(record, stated)) {
    LeaveOut("it is only for some trips, which is not modelled", event);
  }
  const std::vector<Period>& intervals = event.schedule.intervals;
  const auto spans_days = [](Period period) { return period.end - period.start > absl::Hours(24); };
  if (stated.name == "overnightclosures" && event.schedule.breaks.empty() &&
      std::ranges::any_of(intervals, spans_days)) {
    LeaveOut("it closes the road at night, but does not give the hours", event);
  }
}

// The numbers of an Impact element.
struct LaneFigures {
  std::optional<int> restricted;
  std::optional<int> operational;
  std::optional<int> original;
  std::optional<double> percent_left;
};

absl::StatusOr<LaneFigures> ReadLaneFigures(const Element& impact) {
  LaneFigures read;
  ASSIGN_OR_RETURN(read.restricted, ReadLaneCount(impact["numberoflanesrestricted"]));
  ASSIGN_OR_RETURN(read.operational, ReadLaneCount(impact["numberofoperationallanes"]));
  ASSIGN_OR_RETURN(read.original, ReadLaneCount(impact["originalnumberoflanes"]));
  ASSIGN_OR_RETURN(read.percent_left, impact["capacityremaining"].Number());
  if (read.percent_left.value_or(0) < 0)
    return absl::InvalidArgumentError("capacityRemaining is negative");
  return read;
}

Impact CountLanes(const LaneFigures& figures, const DatexCarriageway& way, Measure measure) {
  using Kind = Impact::Kind;
  const std::optional<int> restricted = figures.restricted;
  const std::optional<int> operational = figures.operational;
  const int total = figures.original > 0 ? *figures.original : way.lanes.value_or(0);
  const bool closes = measure != Measure::kUnstated;
  const bool aside = way.traffic_lanes_named == 0 && !way.all_lanes_named &&
                     way.other_lanes_named + way.reserved_lanes_named > 0;
  // Lanes that are only partly obstructed are not "operational", and still carry traffic.
  const Impact none_left{measure == Measure::kObstructsLanes ? Kind::kSomeLanes : Kind::kClosed};

  // The open lanes tell most, as a shoulder may be among either the open or the restricted ones.
  if (operational > 0) {
    if (total > 0) {
      if (total <= *operational) return Impact{Kind::kOpen};
      return Impact{Kind::kSomeLanes, total - *operational, *operational};
    }
    if (restricted > 0 && !aside) return Impact{Kind::kSomeLanes, *restricted, *operational};
    const bool surely = closes && !aside && !restricted;
    return Impact{.kind = Kind::kSomeLanes,
                  .lanes_open = *operational,
                  .lanes_barred = surely ? 0 : kMaxFeedLanes};
  }
  // Some publishers write 0 for every count that they do not know.
  if (operational == 0 && (restricted > 0 || (!restricted && (closes || total > 0))))
    return none_left;
  if (aside) return Impact{Kind::kOpen};
  if (closes && way.all_lanes_named) return none_left;
  const int closed = restricted > 0 ? *restricted : closes ? way.traffic_lanes_named : 0;
  if (closed == 0 && measure == Measure::kClosesNamed) return Impact{Kind::kClosed};
  if (closed == 0 && !closes) return Impact{restricted ? Kind::kOpen : Kind::kUnstated};
  if (total > 0 && closed >= total) return none_left;
  return Impact{Kind::kSomeLanes, std::max(closed, 1), std::max(total - std::max(closed, 1), 0)};
}

Impact ImpactOn(const LaneFigures& figures, const DatexCarriageway& way, Measure measure) {
  using Kind = Impact::Kind;
  const std::optional<double> percent = figures.percent_left;
  if (!way.for_cars) return Impact{Kind::kOpen};
  if (measure == Measure::kClosesRoad || percent == 0) return Impact{Kind::kClosed};
  if (percent) return Impact{.kind = Kind::kSomeLanes, .share = std::min(*percent / 100, 1.0)};
  if (measure == Measure::kAlternates) return Impact{Kind::kAlternating};
  if (measure == Measure::kKeepsLanes) return Impact{Kind::kOpen};
  return CountLanes(figures, way, measure);
}

absl::StatusOr<std::set<std::string>> ApplicableDirections(const Element& record) {
  constexpr size_t kMaxDirections = 30;  // More than the schemas name.
  std::set<std::string> tokens;
  for (const Element* value : record.All("applicablefortrafficdirection")) {
    tokens.insert(Token(*value).substr(0, kLongestId));
  }
  if (tokens.size() > kMaxDirections)
    return absl::InvalidArgumentError("it names over 30 directions");
  return tokens;
}

// The directions of a location that the record applies to, as roads with nothing else filled in.
std::vector<EventRoad> SidesAffected(const std::set<std::string>& directions,
                                     const DatexLocation& location, Geometry& geometry,
                                     Event& event) {
  const bool both = location.direction.kind == Direction::Kind::kBoth;
  std::vector<EventRoad> sides;
  for (const std::string& token : directions) {
    EventRoad side{.direction = ReadDatexDirection(token)};
    if (side.direction.kind == Direction::Kind::kUnstated) {
      side = {.direction = both ? Direction() : location.direction,
              .opposite = location.opposite != (token == "opposite")};
      if (OneOf(token, {"unknown", "other"})) side.direction = location.direction;
    }
    if (!OneOf(token, {"aligned", "opposite", "unknown", "other"})) {
      // The points of a location for both ways are in no order of travel.
      if (both) geometry.ordered = false;
      if (ReadDatexDirection(token).kind == Direction::Kind::kUnstated) {
        event.doubts.insert("its direction is not a compass point, so its location's is taken");
      }
    }
    if (std::ranges::count(sides, side) == 0) sides.push_back(side);
  }
  if (sides.empty()) sides = {{.direction = location.direction, .opposite = location.opposite}};
  return sides;
}

bool IsAdvice(const Element& record) { return Token(record["complianceoption"]) == "advisory"; }

absl::StatusOr<std::optional<MetresPerSecond>> ReadTemporaryLimit(const Element& record,
                                                                  Event& event) {
  ASSIGN_OR_RETURN(const auto speed,
                   ReadSpeedLimit(record["temporaryspeedlimit"], *ParseSpeedUnit("kph")));
  if (!speed || !IsAdvice(record)) return speed;
  event.doubts.insert("its speed is only advice, and is not applied");
  return std::nullopt;
}

// Whether it holds only on slip roads. Other kinds of places cannot be told on a network.
bool OnlyOnSlipRoads(const Element& record, Event& event) {
  const std::vector<const Element*> places = record.All("placesatwhichapplicable");
  if (places.size() == 1 && Token(*places[0]) == "onsliproads") return true;
  if (!places.empty()) {
    event.doubts.insert("it is only for some places, and is applied to its whole location");
  }
  return false;
}

}  // namespace

absl::Status ReadDatexImpact(const Element& record, const std::vector<DatexLocation>& locations,
                             Event& event) {
  const MeasureName stated = MeasureOf(record);
  if (stated.doubt != nullptr) event.doubts.insert(stated.doubt);
  if (record["impact"].Find("delays"))
    event.doubts.insert("it states a delay, which is not applied");
  ASSIGN_OR_RETURN(const auto speed, ReadTemporaryLimit(record, event));
  const bool slip_roads = OnlyOnSlipRoads(record, event);
  ReadScope(record, stated, event);
  const bool applies = event.note.empty();
  const bool local_only = BarsThroughTraffic(record, stated);
  const Element& across = record["impactonoppositedirection"];
  ASSIGN_OR_RETURN(const LaneFigures figures, ReadLaneFigures(record["impact"]));
  ASSIGN_OR_RETURN(const LaneFigures figures_across, ReadLaneFigures(across));
  ASSIGN_OR_RETURN(const std::set<std::string> directions, ApplicableDirections(record));
  if (applies && stated.measure == Measure::kKeepsLanes && figures.restricted > 0) {
    event.doubts.insert("its restricted lanes are counted as open");
  }
  if (applies && stated.measure > Measure::kKeepsLanes && IsAdvice(record)) {
    event.doubts.insert("it is applied, though it is only advice");
  }

  for (const DatexLocation& location : locations) {
    Site& site = event.sites.emplace_back(Site{location.geometry});
    std::vector<EventRoad> sides = SidesAffected(directions, location, site.geometry, event);
    if (stated.both_ways && across.empty()) sides = {{.direction = {Direction::Kind::kBoth}}};
    for (const DatexCarriageway& way : location.carriageways) {
      Impact impact;
      if (applies) {
        impact = ImpactOn(figures, way, stated.measure);
        if (way.for_cars && local_only) {
          impact = {.kind = Impact::Kind::kOpen, .local_only = true};
        }
        if (way.for_cars) impact.speed = speed;
        if (impact.kind == Impact::Kind::kOpen && way.reserved_lanes_named > 0) {
          event.doubts.insert(kExtraLane);
        }
      }
      const bool unsaid = way.kind == Carriageway::kUnstated || way.kind == Carriageway::kMain;
      for (const EventRoad& side : sides) {
        site.roads.push_back({location.road, side.direction, impact,
                              slip_roads && unsaid ? Carriageway::kSlipRoad : way.kind,
                              side.opposite != way.opposite});
      }
    }
    if (!applies || across.empty()) continue;
    EventRoad other = site.roads[0];
    other.opposite = !other.opposite;
    other.impact =
        ImpactOn(figures_across, {}, stated.both_ways ? stated.measure : Measure::kUnstated);
    if (other.impact.kind != Impact::Kind::kUnstated) site.roads.push_back(other);
  }
  return absl::OkStatus();
}

}  // namespace rollway::feeds
