#pragma once

#include <map>
#include <set>
#include <string>
#include <string_view>

#include "core/formats/input.h"
#include "core/formats/osm/extract/extract.h"

namespace rollway {

// Counts the objects of a map whose tags bear on cars and are not honoured, or only by a guess.
class OsmDoubts {
 public:
  // Names the object that the next notes are about. `type` is "way", "node" or "relation".
  void About(std::string_view type, OsmId id) { object_ = {type, id}; }

  // `doubt` is a literal that names such objects and says what becomes of them. An object counts
  // once, however often it is noted.
  void Note(std::string_view doubt) { objects_[doubt].insert(object_); }

  // One warning for each doubt.
  void Report(std::string_view file, Warnings& warnings) const {
    for (const auto& [doubt, objects] : objects_) {
      const auto& [type, id] = *objects.begin();
      Warn(warnings, file, 0,
           std::string(doubt) + ": " + std::to_string(objects.size()) + ", such as " +
               std::string(type) + ' ' + std::to_string(id));
    }
  }

 private:
  using Object = std::pair<std::string_view, OsmId>;

  Object object_;
  std::map<std::string_view, std::set<Object>> objects_;
};

}  // namespace rollway
