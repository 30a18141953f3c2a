#include "core/formats/node_coordinates.h"

#include <algorithm>
#include <string>
#include <unordered_map>
#include <utility>
#include <vector>

#include "absl/strings/str_cat.h"
#include "core/base/status.h"
#include "core/formats/json.h"
#include "core/formats/projection.h"
#include "core/formats/table.h"
#include "core/formats/tntp_file.h"

namespace rollway {
namespace {

absl::StatusOr<std::vector<NamedPoint>> ParsePointTable(const std::string& file, std::string text) {
  const std::vector<ColumnNames> names = {{"node_id", "node", "id"},
                                          {"x_coord", "x", "longitude", "lon"},
                                          {"y_coord", "y", "latitude", "lat"}};
  ASSIGN_OR_RETURN(const Table table, Table::FromText(file, std::move(text), names));
  const Column id = table.Find(names[0]);
  const Column x = table.Find(names[1]);
  const Column y = table.Find(names[2]);
  std::vector<NamedPoint> points;
  for (const Row row : table.rows()) {
    NamedPoint& point = points.emplace_back(NamedPoint{std::string(row.Id(id))});
    ASSIGN_OR_RETURN(point.position.x, row.Number(x));
    ASSIGN_OR_RETURN(point.position.y, row.Number(y));
  }
  return points;
}

absl::StatusOr<std::vector<NamedPoint>> ReadPoints(const std::filesystem::path& path) {
  ASSIGN_OR_RETURN(std::string text, ReadText(path));
  const std::string extension = Lower(path.extension().string());
  if (extension.ends_with("json") || Trim(text).starts_with('{')) {
    return ParseGeoJsonPoints(path.string(), text);
  }
  if (extension == ".csv") return ParsePointTable(path.string(), std::move(text));
  return ParseTntpNodes(path.string(), text);
}

// Sketches have small made-up coordinates too, but as degrees those are far from the lengths.
bool LengthsFitDegrees(const NetworkSpec& spec) {
  int votes = 0;
  for (const Link& link : spec.links) {
    const Metres straight = DistanceOnEarth(link, spec).value_or(0);
    if (straight == 0 || link.length == 0) continue;
    votes += link.length > straight / 10 && link.length < straight * 10 ? 1 : -1;
  }
  return votes >= 0;
}

absl::Status ReadCoordinates(const std::filesystem::path& path, NetworkSpec& spec,
                             Warnings& warnings) {
  ASSIGN_OR_RETURN(const std::vector<NamedPoint> points, ReadPoints(path));
  std::unordered_map<std::string_view, Point> positions;
  for (const NamedPoint& point : points) {
    if (positions.try_emplace(point.id, point.position).first->second != point.position) {
      return InputError(path.string(), 0, "has two positions for node " + Quoted(point.id));
    }
  }
  for (Link& link : spec.links) link.shape.clear();  // They were drawn to the old positions.
  std::vector<std::string_view> missing;
  for (Node& node : spec.nodes) {
    const auto found = positions.find(node.id);
    if (found != positions.end()) node.position = found->second;
    if (!node.position) missing.push_back(node.id);
  }
  if (missing.size() == spec.nodes.size()) {
    return InputError(path.string(), 0, "has none of the network's nodes");
  }
  if (!missing.empty()) {
    Warn(warnings, path.string(), 0,
         absl::StrCat("lacks ", missing.size(), " of the network's nodes, such as ",
                      Quoted(missing.front())));
  }
  return absl::OkStatus();
}

absl::Status PlaceOnEarth(const NetworkOptions& options, NetworkFile& file, Warnings& warnings) {
  std::vector<Point*> points;
  for (Node& node : file.spec.nodes) {
    if (node.position) points.push_back(&*node.position);
  }
  for (Link& link : file.spec.links) {
    for (Point& point : link.shape) points.push_back(&point);
  }
  if (points.empty()) return absl::OkStatus();
  const bool degrees =
      std::ranges::all_of(points, [](const Point* p) { return CouldBeLongitudeLatitude(*p); }) &&
      LengthsFitDegrees(file.spec);
  const std::string& crs = options.crs.empty() ? file.crs : options.crs;
  file.spec.geographic = degrees;
  if (crs.empty() || (degrees && options.crs.empty())) return absl::OkStatus();
  absl::Status status = ToLongitudeLatitude(crs, points);
  if (status.ok()) file.spec.geographic = true;
  if (!absl::IsInvalidArgument(status)) return status;
  const std::string fault(status.message());
  if (!options.crs.empty()) return InputError(options.path.string(), 0, "network.crs " + fault);
  Warn(warnings, options.path.string(), 0, "the declared crs " + fault + "; set network.crs");
  return absl::OkStatus();
}

}  // namespace

absl::Status Locate(const NetworkOptions& options, NetworkFile& file, Warnings& warnings) {
  if (std::exchange(file.located, true)) return absl::OkStatus();
  if (!options.nodes.empty()) RETURN_IF_ERROR(ReadCoordinates(options.nodes, file.spec, warnings));
  return PlaceOnEarth(options, file, warnings);
}

}  // namespace rollway
