// Where a DATEX II situation record is.
#include <algorithm>
#include <cmath>
#include <map>

#include "absl/strings/match.h"
#include "absl/strings/str_join.h"
#include "core/base/status.h"
#include "core/feeds/datex_parts.h"
#include "core/feeds/line_marks.h"
#include "core/formats/input.h"
#include "core/formats/values.h"
#include "core/network/geometry.h"

namespace rollway::feeds {
namespace {

using Line = std::vector<Point>;

constexpr size_t kMaxLocations = 1000;  // Of one record.
constexpr size_t kLongestRoadName = 200;
constexpr Metres kLongSpot = 200;  // A point that affects more road may well span several links.

// `holder` has a latitude and a longitude, or pointCoordinates that do. Otherwise nothing is added.
absl::Status AddCoordinates(const Element& holder, Line& line) {
  const Element& point = holder.Find("pointcoordinates") ? holder["pointcoordinates"] : holder;
  if (!point.Find("latitude") && !point.Find("longitude")) return absl::OkStatus();
  return AddPoint(point["longitude"].text, point["latitude"].text, line);
}

absl::Status AddGmlLineString(const Element& gml, Line& line) {
  const Element& list = gml["poslist"];
  const bool heights = gml["srsdimension"].text == "3" || list["srsdimension"].text == "3";
  return AddPositions(list.text, heights ? 3 : 2, absl::StrContains(gml["srsname"].text, "CRS84"),
                      line);
}

std::vector<const Element*> ByIndex(const Element& owner, std::string_view name) {
  std::multimap<double, const Element*> sorted;
  for (const Element* item : owner.All(name)) {
    sorted.emplace(ParseNumber((*item)["index"].text).value_or(0), item);
  }
  std::vector<const Element*> items;
  items.reserve(sorted.size());
  for (const auto& [index, item] : sorted) items.push_back(item);
  return items;
}

// From a linear element by points, or from the extensions that give version 2 lines of coordinates.
absl::Status AddIndexedPoints(const Element& owner, Line& line) {
  for (const char* name : {"startpointoflinearelement", "start", "linearcoordinatesstartpoint"}) {
    RETURN_IF_ERROR(AddCoordinates(owner[name], line));
  }
  for (const char* name : {"intermediatepointonlinearelement", "intermediate"}) {
    for (const Element* item : ByIndex(owner, name)) {
      RETURN_IF_ERROR(AddCoordinates(item->Find("referent") ? (*item)["referent"] : *item, line));
    }
  }
  for (const char* name : {"endpointoflinearelement", "end", "linearcoordinatesendpoint"}) {
    RETURN_IF_ERROR(AddCoordinates(owner[name], line));
  }
  return absl::OkStatus();
}

// A road that is given by its coordinates, and along which places are measured.
class LinearElement {
 public:
  absl::Status Read(const Element& element) {
    RETURN_IF_ERROR(AddGmlLineString(element["gmllinestring"], line_));
    if (line_.empty()) RETURN_IF_ERROR(AddIndexedPoints(element, line_));
    if (line_.size() > 1) marks_ = MarksOf(line_);
    return absl::OkStatus();
  }

  // Nothing if the element, or the referent that it is measured from, has no coordinates.
  std::optional<Metres> Along(const Element& distance) const {
    if (marks_.empty()) return std::nullopt;
    if (const auto percent = ParseNumber(distance["percentagedistancealong"].text)) {
      return marks_.back() * std::clamp(*percent / 100, 0.0, 1.0);
    }
    const std::optional<Metres> metres = ParseNumber(distance["distancealong"].text);
    if (!metres || !distance.Find("fromreferent")) return metres;
    const std::optional<Metres> from = MarkNearest(distance["fromreferent"]);
    if (!from) return std::nullopt;
    const bool backward = MarkNearest(distance["towardsreferent"]).value_or(*from) < *from;
    return *from + (backward ? -*metres : *metres);
  }

  // In the element's own order.
  Line Between(Metres a, Metres b) const {
    Line part = {PointAlong(line_, marks_, std::min(a, b))};
    for (size_t i = 0; i < line_.size(); ++i) {
      if (marks_[i] > std::min(a, b) && marks_[i] < std::max(a, b)) part.push_back(line_[i]);
    }
    part.push_back(PointAlong(line_, marks_, std::max(a, b)));
    part.erase(std::unique(part.begin(), part.end()), part.end());
    return part;
  }

  double HeadingAt(Metres along) const {
    return HeadingAlong(line_, marks_, std::clamp(along, 0.0, marks_.back()), kShortestLine);
  }

 private:
  // How far along the element its nearest spot to a referent lies.
  std::optional<Metres> MarkNearest(const Element& referent) const {
    Line spot;
    if (!AddCoordinates(referent, spot).ok() || spot.empty()) return std::nullopt;
    std::pair<Metres, Metres> best = {kNever, 0};  // The distance to it, and its mark.
    for (size_t i = 1; i < line_.size(); ++i) {
      const Point run = OffsetOnEarth(line_[i - 1], line_[i]);
      const Point off = OffsetOnEarth(line_[i - 1], spot[0]);
      const Metres length = marks_[i] - marks_[i - 1];
      if (length <= 0) continue;
      const Metres along =
          marks_[i - 1] + std::clamp(((run.x * off.x) + (run.y * off.y)) / length, 0.0, length);
      best = std::min(best, {DistanceOnEarth(PointAlong(line_, marks_, along), spot[0]), along});
    }
    return best.second;
  }

  Line line_;
  std::vector<Metres> marks_;  // Empty if there is no line.
};

// `relative` is a value of LinearDirectionEnum, which goes by the order of the points.
void OrientBy(const Element& relative, DatexLocation& location) {
  const std::string token = Token(relative);
  location.geometry.ordered = token == "aligned" || token == "opposite";
  location.opposite = token == "opposite";
  if (location.geometry.ordered && location.direction.kind == Direction::Kind::kCompass) {
    location.direction = {};
  }
}

// Leaves `line` empty unless the location measures along an element with coordinates.
absl::Status AddMeasured(const Element& place, DatexLocation& location, Line& line) {
  const bool point = place.Find("pointalonglinearelement") != nullptr;
  const Element& measured = place[point ? "pointalonglinearelement" : "linearwithinlinearelement"];
  LinearElement element;
  RETURN_IF_ERROR(element.Read(measured["linearelement"]));
  const auto from = element.Along(measured[point ? "distancealonglinearelement" : "frompoint"]);
  const auto to = point ? from : element.Along(measured["topoint"]);
  if (!from || !to) return absl::OkStatus();
  line = element.Between(*from, *to);
  if (std::abs(*to - *from) < kShortestLine) location.geometry.bearing = element.HeadingAt(*from);
  OrientBy(measured[point ? "directionrelativeatpoint" : "directionrelativeonlinearsection"],
           location);
  return absl::OkStatus();
}

// Takes the most exact of the ways in which the location gives a line.
absl::Status AddLinear(const Element& place, DatexLocation& location, Line& line) {
  Geometry& geometry = location.geometry;
  const Element& extension = place["linearextension"];
  const Element* gml = extension.Descendant("gmllinestring");
  RETURN_IF_ERROR(AddGmlLineString(gml ? *gml : place["gmllinestring"], line));
  geometry.ordered = !line.empty();
  for (const char* name : {"linearbycoordinates", "linearbycoordinatesextension"}) {
    const Element* points = line.empty() ? extension.Descendant(name) : nullptr;
    if (points == nullptr) continue;
    RETURN_IF_ERROR(AddIndexedPoints(*points, line));
    geometry.ordered = !line.empty();
    if (points->Find("directionality")) OrientBy((*points)["directionality"], location);
  }
  if (!line.empty()) return absl::OkStatus();
  // TPEG's `from` is the upstream end, whatever the signs say.
  RETURN_IF_ERROR(AddCoordinates(place["tpeglinearlocation"]["from"], line));
  RETURN_IF_ERROR(AddCoordinates(place["tpeglinearlocation"]["to"], line));
  geometry.ordered = line.size() > 1;
  if (geometry.ordered && LengthOnEarth(line) >= kShortestLine) {
    geometry.kind = Geometry::Kind::kStops;
    if (location.direction.kind == Direction::Kind::kCompass) location.direction = {};
  }
  return absl::OkStatus();
}

absl::Status AddSpot(const Element& place, DatexLocation& location, Line& line) {
  const Element& by_coordinates = place["pointbycoordinates"];
  RETURN_IF_ERROR(AddCoordinates(by_coordinates, line));
  ASSIGN_OR_RETURN(const std::optional<double> bearing, by_coordinates["bearing"].Number());
  if (bearing && !line.empty()) {
    if (*bearing < 0 || *bearing > 360)
      return absl::InvalidArgumentError("bearing is not from 0 to 360");
    location.geometry.bearing = bearing;
    location.geometry.ordered = true;
    if (location.direction.kind == Direction::Kind::kCompass) location.direction = {};
  }
  if (!line.empty()) return absl::OkStatus();
  const Element& tpeg = place["tpegpointlocation"];
  return AddCoordinates(tpeg[tpeg.Find("framedpoint") ? "framedpoint" : "point"], line);
}

// What its elements say of its direction, at any depth. Both ways outrank one.
void FindDirection(const Element& element, DatexLocation& location) {
  for (const Element& item : element.items) {
    if (item.name == "destination") continue;
    FindDirection(item, location);
    // OpenLR gives a line a second reference if it is for both ways.
    if (item.name.ends_with("oppositedirection")) location.direction = {Direction::Kind::kBoth};
    if (item.text.empty() || !absl::StrContains(item.name, "direction") ||
        item.name == "alertcdirectionnamed") {
      continue;
    }
    const Direction read = item.name == "bothdirections" && IsTrue(item)
                               ? Direction{Direction::Kind::kBoth}
                               : ReadDatexDirection(Token(item));
    if (read.kind == Direction::Kind::kBoth ||
        location.direction.kind == Direction::Kind::kUnstated) {
      location.direction = read;
    }
  }
}

std::string RoadNameOf(const Element& place) {
  const Element& tpeg = place["tpegpointlocation"];
  for (const Element* name : tpeg[tpeg.Find("point") ? "point" : "framedpoint"].All("name")) {
    if (Token((*name)["tpegotherpointdescriptortype"]) == "linkname") {
      return DatexText((*name)["descriptor"]);
    }
  }
  for (const char* field : {"roadnumber", "roadname"}) {
    if (const Element* name = place.Descendant(field)) return DatexText(*name);
  }
  return "";
}

void FindCodes(const Element& element, std::set<std::string>& kinds) {
  for (const Element& item : element.items) {
    if (item.name.starts_with("alertc")) {
      kinds.insert("ALERT-C codes");
    } else if (item.name.starts_with("openlr")) {
      kinds.insert("OpenLR codes");
    } else if (item.name.ends_with("linearelement")) {
      kinds.insert("distances along a road");
    } else {
      FindCodes(item, kinds);
    }
  }
}

Carriageway CarriagewayKind(const std::string& token) {
  if (token == "maincarriageway") return Carriageway::kMain;
  if (token == "exitsliproad") return Carriageway::kExit;
  if (token == "entrysliproad") return Carriageway::kEntry;
  if (token == "sliproads") return Carriageway::kSlipRoad;
  const bool side = token.ends_with("parallelcarriageway") || token.ends_with("feederroad") ||
                    OneOf(token, {"connectingcarriageway", "serviceroad"});
  return side ? Carriageway::kSide : Carriageway::kUnstated;
}

absl::StatusOr<DatexCarriageway> ReadCarriageway(const Element& element) {
  const std::string token = Token(element["carriageway"]);
  DatexCarriageway read{CarriagewayKind(token), token == "oppositecarriageway"};
  ASSIGN_OR_RETURN(read.lanes, ReadLaneCount(element["originalnumberoflanes"]));
  std::set<std::string> seen;
  size_t without_cars = 0;
  const std::vector<const Element*> lanes = element.All("lane");
  for (const Element* lane : lanes) {
    const std::string use = Token(lane->text.empty() ? (*lane)["laneusage"] : *lane);
    if (!seen.insert(use + (*lane)["lanenumber"].text).second) continue;
    const bool no_cars = OneOf(use, {"buslane", "busstop", "cyclelane"});
    without_cars += no_cars ? 1 : 0;
    if (use == "alllanescompletecarriageway") {
      read.all_lanes_named = true;
    } else if (use == "opposinglanes" && lanes.size() == 1) {
      read.opposite = true;
    } else if (OneOf(use, {"carpoollane", "heavyvehiclelane", "rushhourlane", "tidalflowlane"})) {
      ++read.reserved_lanes_named;
    } else if (no_cars || use.ends_with("turninglane") ||
               OneOf(use, {"hardshoulder", "emergencylane", "escapelane", "centralreservation",
                           "layby", "setdownarea", "verge", "opposinglanes"})) {
      ++read.other_lanes_named;
    } else {
      ++read.traffic_lanes_named;
    }
  }
  read.for_cars =
      !OneOf(token, {"cycletrack", "footpath"}) && (seen.empty() || without_cars < seen.size());
  return read;
}

absl::StatusOr<DatexLocation> ReadLocation(const Element& place, Event& event) {
  DatexLocation location{.road = RoadNameOf(place).substr(0, kLongestRoadName)};
  const Element& details = place["supplementarypositionaldescription"];
  for (const Element& item : details.items) {
    if (!OneOf(item.name, {"carriageway", "affectedcarriagewayandlanes"})) continue;
    if (location.carriageways.size() == kMaxFeedLanes) {
      return absl::InvalidArgumentError("a location has over 100 carriageways");
    }
    ASSIGN_OR_RETURN(location.carriageways.emplace_back(), ReadCarriageway(item));
  }
  if (location.carriageways.empty()) location.carriageways.emplace_back();
  FindDirection(place, location);

  Geometry& geometry = location.geometry;
  Line line;
  RETURN_IF_ERROR(AddLinear(place, location, line));
  if (line.empty()) RETURN_IF_ERROR(AddSpot(place, location, line));
  if (line.empty()) RETURN_IF_ERROR(AddMeasured(place, location, line));
  if (line.empty()) {
    // A point for display tells where a point is, but not how far a line or an area reaches.
    RETURN_IF_ERROR(AddCoordinates(
        place[place.Find("locationfordisplay") ? "locationfordisplay" : "coordinatesfordisplay"],
        line));
    const std::string type = DatexType(place);
    if (type.starts_with("area")) {
      geometry.kind = Geometry::Kind::kArea;
    } else if (type.starts_with("point") && !line.empty()) {
      event.doubts.insert("it is placed by its coordinates for display");
    } else {
      std::set<std::string> kinds;
      FindCodes(place, kinds);
      geometry.kind = Geometry::Kind::kCodes;
      geometry.codes = kinds.empty() ? "a reference" : absl::StrJoin(kinds, " and ");
    }
  }
  const Element* length = line.size() == 1 ? details.Descendant("lengthaffected") : nullptr;
  if (length != nullptr && ParseNumber(length->text) > kLongSpot) {
    event.doubts.insert("it affects a length of road, but only the link at its point is taken");
  }
  if (!line.empty()) geometry.lines = {std::move(line)};
  return location;
}

bool IsSpot(const DatexLocation& location) {
  return location.geometry.kind == Geometry::Kind::kLines && location.geometry.lines[0].size() == 1;
}

// Whether an itinerary's next piece goes on from the last, and differs only in its points.
bool CarriesOn(const DatexLocation& last, const DatexLocation& next) {
  const Geometry& a = last.geometry;
  const Geometry& b = next.geometry;
  return a.kind == b.kind && a.ordered && b.ordered && a.lines[0].size() > 1 &&
         b.lines[0].size() > 1 && a.lines[0].back() == b.lines[0].front() &&
         last.direction == next.direction && last.opposite == next.opposite &&
         last.carriageways == next.carriageways;
}

std::vector<DatexLocation> JoinItinerary(std::vector<DatexLocation> pieces) {
  if (pieces.size() > 1 && std::ranges::all_of(pieces, IsSpot)) {
    Line stops;
    for (const DatexLocation& piece : pieces) stops.push_back(piece.geometry.lines[0][0]);
    if (LengthOnEarth(stops) >= kShortestLine) {
      pieces[0].geometry = {Geometry::Kind::kStops, {stops}, /*ordered=*/true};
      pieces[0].opposite = false;
    }
    return {pieces[0]};
  }
  std::vector<DatexLocation> joined;
  bool after_coordinates = false;
  for (DatexLocation& piece : pieces) {
    const bool codes = piece.geometry.kind == Geometry::Kind::kCodes;
    // Publishers follow a line with the codes of the same stretch.
    if (std::exchange(after_coordinates, !codes) && codes) {
      if (piece.direction.kind == Direction::Kind::kBoth) joined.back().direction = piece.direction;
    } else if (!joined.empty() && CarriesOn(joined.back(), piece)) {
      Line& line = joined.back().geometry.lines[0];
      line.insert(line.end(), piece.geometry.lines[0].begin() + 1, piece.geometry.lines[0].end());
    } else {
      joined.push_back(std::move(piece));
    }
  }
  return joined;
}

}  // namespace

Direction ReadDatexDirection(std::string_view token) {
  if (OneOf(token, {"both", "bothways", "alldirections"})) return {Direction::Kind::kBoth};
  const std::optional<double> heading = CompassHeading(token);
  return heading ? Direction{Direction::Kind::kCompass, *heading} : Direction();
}

absl::StatusOr<std::vector<DatexLocation>> ReadDatexLocations(const Element& record, Event& event) {
  const Element& group =
      record[record.Find("groupoflocations") ? "groupoflocations" : "locationreference"];
  if (group.empty()) return absl::InvalidArgumentError("it has no location");
  std::vector<const Element*> places = ByIndex(group, "locationcontainedinitinerary");
  const bool itinerary = !places.empty();
  for (const Element*& place : places) place = &(*place)["location"];
  if (!itinerary) places = group.All("locationcontainedingroup");
  if (places.empty()) places = {&group};
  if (places.size() > kMaxLocations)
    return absl::InvalidArgumentError("it has over 1,000 locations");
  std::vector<DatexLocation> locations;
  for (const Element* place : places) {
    ASSIGN_OR_RETURN(locations.emplace_back(), ReadLocation(*place, event));
  }
  if (itinerary) return JoinItinerary(std::move(locations));
  return locations;
}

}  // namespace rollway::feeds
