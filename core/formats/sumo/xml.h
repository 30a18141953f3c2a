#pragma once

#include <filesystem>
#include <map>
#include <memory>
#include <optional>
#include <pugixml.hpp>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/status.h"
#include "core/base/units.h"
#include "core/formats/input.h"

namespace rollway {

// One of SUMO's files. A faulty attribute reads as a default, and status() has the first fault.
class SumoXml {
 public:
  explicit SumoXml(const std::filesystem::path& path);

  const std::string& name() const { return name_; }
  pugi::xml_node root() const { return document_.document_element(); }
  const absl::Status& status() const { return status_; }

  // The elements in `parent`, with those of the file that an `include` names in its place.
  std::vector<pugi::xml_node> Children(pugi::xml_node parent);
  // The elements of the file that an attribute names; none without the attribute.
  std::vector<pugi::xml_node> ChildrenInFile(pugi::xml_node node, const char* attribute);

  // Counts one of the things that `what` names, which are not modelled as SUMO has them.
  void Doubt(std::string_view what);
  // Gives a warning for each kind of doubt so far, with its count.
  void ReportDoubts(Warnings& warnings);

  // Reads "FILE:LINE: edge "a1": cause".
  void Fail(pugi::xml_node node, const std::string& cause);

  // Without `otherwise`, the attribute is required.
  std::string Text(pugi::xml_node node, const char* attribute);
  double Number(pugi::xml_node node, const char* attribute, std::optional<double> otherwise = {});
  double Amount(pugi::xml_node node, const char* attribute, std::optional<double> otherwise = {});
  // Seconds, H:M:S or D:H:M:S.
  Seconds Time(pugi::xml_node node, const char* attribute, std::optional<Seconds> otherwise = {});

 private:
  // This file, or the included one that holds `node`.
  const SumoXml& FileOf(pugi::xml_node node) const;
  void AddChildren(pugi::xml_node parent, int depth, std::vector<pugi::xml_node>& nodes);
  void Include(pugi::xml_node node, const char* attribute, int depth,
               std::vector<pugi::xml_node>& nodes);
  absl::Status ErrorAt(ptrdiff_t offset, const std::string& cause) const;
  double Parse(pugi::xml_node node, const char* attribute, std::optional<double> otherwise,
               std::optional<double> (*parse)(std::string_view), const char* fault);

  std::string name_;
  std::string text_;
  pugi::xml_document document_;
  std::vector<std::unique_ptr<SumoXml>> included_;
  std::map<std::string, size_t, std::less<>> doubts_;
  absl::Status status_;
};

// Whether SUMO reads the text as true.
inline bool IsSumoTrue(std::string_view text) {
  const std::string word = Lower(text);
  return word == "true" || word == "1" || word == "yes" || word == "on" || word == "x" ||
         word == "t";
}

inline bool IsElement(pugi::xml_node node, std::string_view name) { return node.name() == name; }
inline std::string_view AttributeOf(pugi::xml_node node, const char* name) {
  return node.attribute(name).value();
}

// Whether a list of vehicle classes has passenger cars.
bool ListsCars(pugi::xml_node node, const char* attribute);
// Whether the `allow` and `disallow` of a lane, a connection or a closure let a passenger car
// through.
bool PermitsCars(pugi::xml_node node);

// "a1" for the lane "a1_0".
inline std::string_view EdgeOfLane(std::string_view lane) {
  return lane.substr(0, lane.rfind('_'));
}

}  // namespace rollway
