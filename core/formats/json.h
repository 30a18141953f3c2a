#pragma once

#include <concepts>
#include <cstdint>
#include <memory>
#include <nlohmann/json_fwd.hpp>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "absl/status/statusor.h"
#include "core/network/network_spec.h"

// All that the formats do with JSON. Its library is slow to compile, so it stays behind this file.

namespace rollway {

// A value to be written.
class Json {
 public:
  using Members = std::vector<std::pair<std::string, Json>>;

  // NOLINTBEGIN(google-explicit-constructor): plain values stand in lists of members.
  Json(const std::string& text);
  Json(double number);  // null unless it is finite.
  // Without a value, it is left out of an object, and null in an array.
  Json(const std::optional<double>& number) : Json(number ? Json(*number) : Json()) {}
  template <std::integral Integer>
  Json(Integer number)
      : Json(Whole(static_cast<std::conditional_t<std::is_signed_v<Integer>, int64_t, uint64_t>>(
            number))) {}
  // NOLINTEND(google-explicit-constructor)
  static Json Boolean(bool value);
  static Json Object(const Members& members);
  static Json Array(const std::vector<Json>& items);

  // Indented, and with a line break at the end.
  std::string Pretty() const;
  // On one line.
  std::string Compact() const;

 private:
  Json() = default;
  static Json Whole(int64_t number);
  static Json Whole(uint64_t number);
  static Json Of(nlohmann::ordered_json value);

  std::shared_ptr<const nlohmann::ordered_json> value_;  // Null without a value.
};

struct NamedPoint {
  std::string id;
  Point position;
};

// The points of a GeoJSON feature collection, each named by its `id` or `node_id`.
absl::StatusOr<std::vector<NamedPoint>> ParseGeoJsonPoints(std::string_view file,
                                                           std::string_view text);

// The rings of a zone's polygons, holes included, or else one point.
struct Area {
  std::string id;
  std::vector<std::vector<Point>> rings;
};

struct Areas {
  std::vector<Area> areas;
  std::string crs;  // Empty unless the file names one.
};

// The features of a GeoJSON collection, each named by its `zone_id`, `taz`, `id` or `name`, or all
// by their places from 1.
absl::StatusOr<Areas> ParseGeoJsonAreas(std::string_view file, std::string_view text);

}  // namespace rollway
