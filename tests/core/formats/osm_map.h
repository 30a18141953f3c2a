#pragma once

#include <map>
#include <string>
#include <vector>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "study.h"

namespace rollway::testing {

// Nodes on the equator, where node 10·row + column lies 0.001° for each step from 10° east.
class Osm : public ::testing::Test {
 protected:
  static std::string Tags(std::string_view tags) {
    std::string xml;
    // A comma that a space follows is part of a value.
    const std::string text =
        absl::StrReplaceAll(std::string(tags), {{", ", "&#44; "}, {"<", "&lt;"}, {"'", "&apos;"}});
    for (const std::string_view tag : Split(text, ",")) {
      const size_t equals = tag.find('=');
      absl::StrAppend(&xml, "<tag k='", std::string(tag.substr(0, equals)), "' v='",
                      std::string(tag.substr(equals + 1)), "'/>");
    }
    return xml;
  }

  void Way(int id, const std::vector<int>& nodes, std::string_view tags = "highway=residential") {
    absl::StrAppend(&ways_, "<way id='", id, "'>");
    for (const int node : nodes) absl::StrAppend(&ways_, "<nd ref='", node, "'/>");
    absl::StrAppend(&ways_, Tags(tags), "</way>\n");
  }

  void Restrict(int from, const char* via_type, int via, int to, const std::string& tags) {
    absl::StrAppend(&ways_, "<relation id='", ways_.size(),
                    "'><member type='way' role='from' ref='", from, "'/><member type='", via_type,
                    "' role='via' ref='", via, "'/><member type='way' role='to' ref='", to, "'/>",
                    Tags("type=restriction," + tags), "</relation>\n");
  }

  //      32
  //      |2
  // 21-1-22-3-23
  //      |4
  //      12
  void Crossroads(std::string_view main_road = "highway=residential") {
    Way(1, {21, 22}, main_road);
    Way(2, {32, 22});
    Way(3, {22, 23}, main_road);
    Way(4, {12, 22});
  }

  void Town() {
    for (int line = 1; line < 10; line += 2) {
      Way(line, {10 + line, 30 + line, 50 + line, 70 + line, 90 + line});
      Way(10 * line,
          {(10 * line) + 1, (10 * line) + 3, (10 * line) + 5, (10 * line) + 7, (10 * line) + 9});
    }
  }

  // The nodes come last, as Overpass may put them.
  std::string Xml() {
    std::string xml = "<?xml version='1.0'?>\n<osm version='0.6'>\n" + ways_;
    for (int node = 1; node < 100; ++node) {
      absl::StrAppend(&xml, "<node id='", node, "' lat='0.00", node / 10, "' lon='10.00", node % 10,
                      "'>", Tags(node_tags_[node]), "</node>\n");
    }
    return xml + "</osm>\n";
  }

  Scenario Load(const std::vector<std::string>& overrides = {}) {
    study_.Write("map.osm", Xml());
    study_.Write("s.toml", "[network]\npath = 'map.osm'\n");
    return study_.Load(overrides);
  }

  // The warnings, but for that of the made-up demand.
  std::string Doubts() {
    std::string text;
    for (const std::string& warning : Load().warnings) {
      if (warning.find("synthetic") == std::string::npos) text += warning + "\n";
    }
    return text;
  }

  const Study study_;
  std::map<int, std::string> node_tags_;
  std::string ways_;
};

}  // namespace rollway::testing
