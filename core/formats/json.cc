#include "core/formats/json.h"

#include <algorithm>
#include <nlohmann/json.hpp>

#include "core/base/status.h"
#include "core/formats/input.h"

namespace rollway {
namespace {

using Document = nlohmann::ordered_json;

std::string Dump(const Document* document, int indent) {
  if (document == nullptr) return "null";
  return document->dump(indent, ' ', /*ensure_ascii=*/false, Document::error_handler_t::replace);
}

// Whatever its letter case. Null if there is none.
const Document* Member(const Document* object, std::string_view name) {
  if (object == nullptr || !object->is_object()) return nullptr;
  for (auto member = object->begin(); member != object->end(); ++member) {
    if (Lower(member.key()) == name && !member->is_null()) return &*member;
  }
  return nullptr;
}

// By the first of these properties that it has, or else by its own id.
std::string FeatureId(const Document& feature, std::initializer_list<std::string_view> names) {
  std::vector<const Document*> ids;
  for (const std::string_view name : names)
    ids.push_back(Member(Member(&feature, "properties"), name));
  ids.push_back(Member(&feature, "id"));
  for (const Document* id : ids) {
    if (id == nullptr) continue;
    if (id->is_string()) return std::string(Trim(id->get_ref<const std::string&>()));
    const std::string text = id->dump();
    return text.ends_with(".0") ? text.substr(0, text.size() - 2) : text;
  }
  return "";
}

absl::StatusOr<Document> ParseFeatures(std::string_view file, std::string_view text) {
  Document document;
  try {
    document = Document::parse(text, nullptr, /*allow_exceptions=*/true, /*ignore_comments=*/true);
  } catch (const Document::parse_error& error) {
    const std::string_view what = error.what();
    return InputError(file, 1 + std::ranges::count(text.substr(0, error.byte - 1), '\n'),
                      "is not JSON" + std::string(what.substr(what.find(": "))));
  } catch (const Document::exception& error) {
    return InputError(file, 0, std::string("is not JSON: ") + error.what());
  }
  const Document* features = Member(&document, "features");
  if (features == nullptr || !features->is_array()) {
    return InputError(file, 0, "is not a GeoJSON FeatureCollection");
  }
  return document;
}

std::optional<Point> AsPoint(const Document* place) {
  if (place == nullptr || !place->is_array() || place->size() < 2 || !(*place)[0].is_number() ||
      !(*place)[1].is_number()) {
    return std::nullopt;
  }
  return Point{(*place)[0].get<double>(), (*place)[1].get<double>()};
}

// Takes lists of points that lie `depth` lists down.
bool AddRings(const Document& list, int depth, Area& area) {
  if (!list.is_array()) return false;
  if (depth == 0) area.rings.emplace_back();
  return std::ranges::all_of(list, [&](const Document& item) {
    if (depth > 0) return AddRings(item, depth - 1, area);
    const std::optional<Point> point = AsPoint(&item);
    if (point) area.rings.back().push_back(*point);
    return point.has_value();
  });
}

}  // namespace

Json Json::Of(Document value) {
  Json json;
  json.value_ = std::make_shared<const Document>(std::move(value));
  return json;
}

Json::Json(const std::string& text) : Json(Of(text)) {}
Json::Json(double number) : Json(Of(number)) {}
Json Json::Whole(int64_t number) { return Of(number); }
Json Json::Whole(uint64_t number) { return Of(number); }
Json Json::Boolean(bool value) { return Of(value); }

Json Json::Object(const Members& members) {
  Document object = Document::object();
  for (const auto& [name, member] : members) {
    if (member.value_) object[name] = *member.value_;
  }
  return Of(std::move(object));
}

Json Json::Array(const std::vector<Json>& items) {
  Document array = Document::array();
  for (const Json& item : items) array.push_back(item.value_ ? *item.value_ : Document());
  return Of(std::move(array));
}

std::string Json::Pretty() const { return Dump(value_.get(), 2) + '\n'; }
std::string Json::Compact() const { return Dump(value_.get(), -1); }

absl::StatusOr<std::vector<NamedPoint>> ParseGeoJsonPoints(std::string_view file,
                                                           std::string_view text) {
  ASSIGN_OR_RETURN(const Document document, ParseFeatures(file, text));
  std::vector<NamedPoint> points;
  for (const Document& feature : *Member(&document, "features")) {
    const std::string which = "feature " + std::to_string(points.size() + 1);
    const std::optional<Point> point = AsPoint(Member(Member(&feature, "geometry"), "coordinates"));
    if (!point) return InputError(file, 0, which + " is not a point");
    points.push_back({FeatureId(feature, {"node_id", "node", "id"}), *point});
    if (points.back().id.empty()) return InputError(file, 0, which + " has no id or node_id");
  }
  return points;
}

absl::StatusOr<Areas> ParseGeoJsonAreas(std::string_view file, std::string_view text) {
  ASSIGN_OR_RETURN(const Document document, ParseFeatures(file, text));
  Areas read;
  const Document* crs = Member(Member(Member(&document, "crs"), "properties"), "name");
  if (crs != nullptr && crs->is_string()) read.crs = crs->get_ref<const std::string&>();
  bool numbered = false;
  for (const Document& feature : *Member(&document, "features")) {
    const std::string place = std::to_string(read.areas.size() + 1);
    Area area{FeatureId(feature, {"zone_id", "zoneid", "zone", "taz", "taz_id", "id", "name"})};
    if (read.areas.empty()) numbered = area.id.empty();
    if (numbered != area.id.empty()) {
      return InputError(
          file, 0, "feature " + (numbered ? "1" : place) + " has no zone_id, though others have");
    }
    if (numbered) area.id = place;
    const Document* type = Member(Member(&feature, "geometry"), "type");
    const Document* list = Member(Member(&feature, "geometry"), "coordinates");
    const std::string kind =
        type != nullptr && type->is_string() ? Lower(type->get_ref<const std::string&>()) : "";
    if (const std::optional<Point> point = AsPoint(list)) {
      area.rings = {{*point}};
    } else if (list == nullptr || !kind.ends_with("polygon") ||
               !AddRings(*list, kind == "polygon" ? 1 : 2, area)) {
      return InputError(file, 0, "feature " + place + " is not a polygon or a point");
    }
    read.areas.push_back(std::move(area));
  }
  return read;
}

}  // namespace rollway
