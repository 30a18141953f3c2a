// The geometry of an event, from GeoJSON or GML.
#include <cmath>

#include "core/base/status.h"
#include "core/feeds/parser_parts.h"
#include "core/formats/input.h"
#include "core/formats/values.h"

namespace rollway::feeds {
namespace {

absl::Status AddPosition(const Element& position, std::vector<Point>& line) {
  if (position.items.size() < 2) return absl::InvalidArgumentError("a position lacks a coordinate");
  return AddPoint(position.items[0].text, position.items[1].text, line);
}

absl::Status AddGeoJsonLine(const Element& positions, Geometry& geometry) {
  std::vector<Point>& line = geometry.lines.emplace_back();
  for (const Element& position : positions.items) RETURN_IF_ERROR(AddPosition(position, line));
  return absl::OkStatus();
}

// `pos` and `posList` put the latitude first, and the older `coordinates` the longitude.
absl::Status AddGml(const Element& element, bool joins, Geometry& geometry) {
  if (!joins && (element.name == "point" || element.name == "linestring")) {
    geometry.lines.emplace_back();
  }
  for (const Element& item : element.items) RETURN_IF_ERROR(AddGml(item, joins, geometry));
  const bool older = element.name == "coordinates";
  if (!older && element.name != "pos" && element.name != "poslist") return absl::OkStatus();
  if (geometry.lines.empty()) return absl::InvalidArgumentError("a position lacks a coordinate");
  return AddPositions(element.text, element["srsdimension"].text == "3" ? 3 : 2, older,
                      geometry.lines.back());
}

// Feeds cut long lines into pieces, and a piece alone may not run the way that its road is signed.
void JoinPieces(std::vector<std::vector<Point>>& lines) {
  std::vector<std::vector<Point>> joined;
  for (std::vector<Point>& line : lines) {
    if (line.empty()) continue;
    if (!joined.empty() && joined.back().back() == line.front()) {
      joined.back().insert(joined.back().end(), line.begin() + 1, line.end());
    } else {
      joined.push_back(std::move(line));
    }
  }
  lines = std::move(joined);
}

}  // namespace

absl::Status AddPoint(std::string_view longitude, std::string_view latitude,
                      std::vector<Point>& line) {
  const std::optional<double> x = ParseNumber(longitude);
  const std::optional<double> y = ParseNumber(latitude);
  if (!x || !y || std::abs(*x) > 180 || std::abs(*y) > 90) {
    return absl::InvalidArgumentError(Quoted(longitude) + ", " + Quoted(latitude) +
                                      " is not a longitude and a latitude");
  }
  if (line.empty() || line.back() != Point{*x, *y}) line.push_back({*x, *y});
  return absl::OkStatus();
}

absl::Status AddPositions(std::string_view list, size_t width, bool longitude_first,
                          std::vector<Point>& line) {
  const std::vector<std::string_view> numbers = Split(list, " ,\t\n");
  if (numbers.size() % width != 0) {
    return absl::InvalidArgumentError("a position lacks a coordinate");
  }
  for (size_t i = 0; i < numbers.size(); i += width) {
    RETURN_IF_ERROR(
        AddPoint(numbers[longitude_first ? i : i + 1], numbers[longitude_first ? i + 1 : i], line));
  }
  return absl::OkStatus();
}

absl::StatusOr<Geometry> ReadGeometry(const Element& geometry) {
  if (geometry.items.empty()) return absl::InvalidArgumentError("it has no geometry");
  const bool gml = geometry.Find("type") == nullptr;
  const std::string type = gml ? geometry.items[0].name : Token(geometry["type"]);
  const Element& coordinates = geometry["coordinates"];
  if (type.ends_with("polygon")) return Geometry{Geometry::Kind::kArea};
  const bool stops = type == "multipoint";
  if (!stops && type != "point" && type != "linestring" && type != "multilinestring" &&
      type != "multicurve") {
    return absl::InvalidArgumentError("geometry " + Quoted(type) + " is not a point or a line");
  }
  Geometry read{stops ? Geometry::Kind::kStops : Geometry::Kind::kLines};
  if (gml) {
    if (stops) read.lines.emplace_back();
    RETURN_IF_ERROR(AddGml(geometry.items[0], stops, read));
  } else if (type == "point") {
    RETURN_IF_ERROR(AddPosition(coordinates, read.lines.emplace_back()));
  } else if (type == "multilinestring") {
    for (const Element& line : coordinates.items) RETURN_IF_ERROR(AddGeoJsonLine(line, read));
  } else {
    RETURN_IF_ERROR(AddGeoJsonLine(coordinates, read));
  }
  JoinPieces(read.lines);
  if (read.lines.empty()) return absl::InvalidArgumentError("its geometry has no coordinates");
  return read;
}

}  // namespace rollway::feeds
