#pragma once

#include <string>
#include <vector>

#include "streets.h"

// Pieces of DATEX II. Points are in metres, as for Streets.

namespace rollway::feeds {

// `path` is as in "outer/inner", and its first element may have `attributes`.
inline std::string Xml(const std::string& path, const std::string& content,
                       const std::string& attributes = "") {
  const size_t slash = path.find('/');
  const std::string name = path.substr(0, slash);
  return absl::StrFormat(
      "<%s %s>%s</%s>", name, attributes,
      slash == std::string::npos ? content : Xml(path.substr(slash + 1), content), name);
}

inline std::string Typed(const std::string& name, const std::string& type,
                         const std::string& content) {
  return Xml(name, content, "xsi:type='" + type + "'");
}

inline std::string LatLon(Point metres) {
  const Point point = At(metres.x, metres.y);
  return Xml("pointCoordinates", Xml("latitude", absl::StrFormat("%.7f", point.y)) +
                                     Xml("longitude", absl::StrFormat("%.7f", point.x)));
}

inline std::string Gml(const std::vector<Point>& metres) {
  std::string list;
  for (const Point offset : metres) {
    const Point point = At(offset.x, offset.y);
    absl::StrAppendFormat(&list, "%.7f %.7f\n", point.y, point.x);
  }
  return Xml("loc:gmlLineString/loc:posList", list);
}

inline std::string Along(const std::vector<Point>& metres, const std::string& more = "") {
  return Typed("locationReference", "loc:LinearLocation", more + Gml(metres));
}

inline std::string Measure(const std::string& type) {
  return Xml("roadOrCarriagewayOrLaneManagementType", type);
}

inline std::string Validity(const std::string& more = "",
                            const std::string& status = "definedByValidityTimeSpec",
                            const std::string& beside = "") {
  return Xml("validity", Xml("validityStatus", status) + beside +
                             Xml("validityTimeSpecification",
                                 Xml("overallStartTime", "2026-06-01T00:00:00Z") + more));
}

inline std::string Record(const std::string& content, const std::string& id = "r", int version = 1,
                          const std::string& type = "RoadOrCarriagewayOrLaneManagement") {
  return Xml("sit:situationRecord", content,
             absl::StrFormat("xsi:type='sit:%s' id='%s' version='%d'", type, id, version));
}

inline std::string Situation(const std::string& records, const std::string& id = "s") {
  return Xml("sit:situation", records, "id='" + id + "'");
}

// Of version 3, in a container. `beside` follows the payload.
inline std::string Message(const std::string& situations, const std::string& beside = "") {
  return Xml("mc:messageContainer",
             Typed("mc:payload", "sit:SituationPublication",
                   Xml("com:publicationTime", "2026-06-03T12:00:00Z") + situations) +
                 beside);
}

// With one record, which holds from 1 June 2026.
inline std::string DatexFeed(const std::string& content) {
  return Message(Situation(Record(Validity() + content)));
}

}  // namespace rollway::feeds
