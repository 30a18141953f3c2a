#pragma once

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <stdexcept>
#include <string>
#include <vector>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_replace.h"
#include "core/readings/read_history.h"
#include "tests/support/scratch_folder.h"

namespace rollway::testing {

using ::testing::AllOf;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;

// A scenario of a road along the equator, A---B---C---D---E---F. Each link, as "AB" or "BA", is
// 1 km long, with two lanes at 100 km/h. Node A is at longitude 0, and B at 0.009.
class Road : public ScratchFolder {
 public:
  Road() {
    std::string nodes = "node_id,x_coord,y_coord\n";
    std::string links = "link_id,from_node_id,to_node_id,length,free_speed,lanes,capacity\n";
    for (char node = 'A'; node <= 'F'; ++node) {
      nodes += absl::StrFormat("%c,%.3f,0\n", node, 0.009 * (node - 'A'));
      if (node == 'A') continue;
      links += absl::StrFormat("%1$c%2$c,%1$c,%2$c,1,100,2,2000\n%2$c%1$c,%2$c,%1$c,1,100,2,2000\n",
                               node - 1, node);
    }
    Write("net/config.csv", "long_length,speed,crs\nkm,kph,EPSG:4326\n");
    Write("net/node.csv", nodes);
    Write("net/link.csv", links);
    Write("s.toml", "timezone = 'America/New_York'\n[network]\npath = 'net'\n");
  }

  void Detectors(const std::string& table) {
    overrides = {"detectors.path=" + Write("d.csv", table).string()};
  }

  Scenario Load() const { return ValueOf(ReadScenario(path() / "s.toml", overrides)); }

  absl::StatusOr<TrafficHistory> TryRead(const std::vector<std::string>& tables) const {
    std::vector<std::filesystem::path> files;
    files.reserve(tables.size());
    for (const std::string& table : tables) {
      files.push_back(Write(absl::StrCat("r", files.size() + 1, ".csv"), table));
    }
    return ReadHistory(Load(), files, options);
  }
  TrafficHistory History(const std::string& table) const { return ValueOf(TryRead({table})); }
  std::string Fault(const std::string& table) const { return Message(TryRead({table}).status()); }

  // With paths from this folder on.
  std::string Message(const absl::Status& status) const {
    if (!absl::IsInvalidArgument(status)) return "no input error";
    return absl::StrReplaceAll(status.message(), {{path().string() + "/", ""}});
  }

  template <class T>
  static T ValueOf(absl::StatusOr<T> result) {
    if (!result.ok()) throw std::runtime_error(result.status().ToString());
    return *std::move(result);
  }

  std::vector<std::string> overrides;
  HistoryOptions options;
};

// The cells `start,end` of a period, in minutes from the start of Monday 2 March 2026.
inline std::string Period(double minute, double length) {
  const auto at = [](double minutes) {
    return absl::FormatCivilTime(absl::CivilSecond(2026, 3, 2) + std::lround(minutes * 60));
  };
  return at(minute) + "," + at(minute + length);
}

}  // namespace rollway::testing
