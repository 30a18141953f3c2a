// Measures how quickly, and in how much memory, tables of readings become a history.
//
//   readings_bench write FOLDER DAYS [DETECTORS] | gzip -1 > FILE
//   readings_bench read FOLDER/scenario.toml FILE...
//
// `write` makes a scenario of one long road in FOLDER, and prints its 5-minute readings. FILE may
// be "-", so that a year need not be stored.

#include <sys/resource.h>

#include <cmath>
#include <cstdio>
#include <fstream>
#include <numbers>
#include <random>
#include <string>
#include <vector>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/time/clock.h"
#include "core/readings/read_history.h"

namespace rollway {
namespace {

void WriteRoad(const std::filesystem::path& folder, int detectors) {
  std::filesystem::create_directories(folder);
  std::ofstream(folder / "scenario.toml")
      << "timezone = 'Asia/Taipei'\n[network]\npath = '.'\n[detectors]\npath = 'detectors.csv'\n";
  std::ofstream(folder / "config.csv") << "long_length,speed\nkm,kph\n";
  std::ofstream nodes(folder / "node.csv");
  std::ofstream links(folder / "link.csv");
  std::ofstream sites(folder / "detectors.csv");
  nodes << "node_id,zone_id\n0,0\n";
  links << "link_id,from_node_id,to_node_id,length,free_speed,lanes,capacity\n";
  sites << "detector_id,link_id\n";
  for (int i = 1; i <= detectors; ++i) {
    nodes << i << ',' << (i % 50 == 0 || i == detectors ? std::to_string(i) : "") << '\n';
    links << i << ',' << i - 1 << ',' << i << ",1,100,3,2000\n";
    sites << 400000 + i << ',' << i << '\n';
  }
}

void PrintReadings(int days, int detectors) {
  std::minstd_rand random(1);  // NOLINT(bugprone-random-generator-seed): the rows repeat.
  std::string text = "detector_id,start,end,vehicles,speed_kph,occupancy\n";
  for (int period = 0; period < days * 288; ++period) {
    const absl::CivilSecond start = absl::CivilSecond(2025, 1, 1) + (period * 300);
    const std::string times = absl::StrCat(",", absl::FormatCivilTime(start), ",",
                                           absl::FormatCivilTime(start + 300), ",");
    const auto usual =
        static_cast<int>(200 - (170 * std::cos((period - 36) * std::numbers::pi / 144)));
    for (int i = 1; i <= detectors; ++i) {
      const auto noise = random();
      const auto vehicles = usual + (noise % 30);
      absl::StrAppend(&text, 400000 + i, times, vehicles, ",", 90 + (noise / 32 % 20), ".",
                      noise / 1024 % 10, ",", vehicles / 40, ".", vehicles / 4 % 10, "\n");
    }
    std::fwrite(text.data(), 1, text.size(), stdout);
    text.clear();
  }
}

int Measure(const std::filesystem::path& path, const std::vector<std::filesystem::path>& files) {
  const absl::StatusOr<Scenario> scenario = ReadScenario(path);
  const absl::Time start = absl::Now();
  const absl::StatusOr<TrafficHistory> history =
      scenario.ok() ? ReadHistory(*scenario, files, {}) : scenario.status();
  if (!history.ok()) {
    absl::FPrintF(stderr, "%s\n", history.status().message());
    return 1;
  }
  const double seconds = absl::ToDoubleSeconds(absl::Now() - start);
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  const double busy = absl::ToDoubleSeconds(absl::DurationFromTimeval(usage.ru_utime) +
                                            absl::DurationFromTimeval(usage.ru_stime));
  for (const Exclusion& left_out : history->excluded) {
    absl::PrintF("%s %s to %s, %s: %s\n",
                 left_out.link.valid() ? scenario->network->links()[left_out.link].id : "",
                 absl::FormatCivilTime(left_out.from), absl::FormatCivilTime(left_out.to),
                 left_out.cause, left_out.detail);
  }
  for (const std::string& warning : history->warnings) absl::PrintF("%s\n", warning);
  absl::PrintF(
      "%d rows, %d links, %d days: %.1f s, %.2f million rows a second of processor, %d MB\n",
      history->readings, history->links.size(), history->dates.size(), seconds,
      history->readings / busy / 1e6, usage.ru_maxrss / 1024);
  return 0;
}

}  // namespace
}  // namespace rollway

int main(int count, char** values) {
  const std::vector<std::string> words(values + 1, values + count);
  if (words.size() >= 3 && words[0] == "read") {
    return rollway::Measure(words[1], {words.begin() + 2, words.end()});
  }
  if (words.size() < 3 || words[0] != "write") {
    std::fputs("usage: readings_bench write FOLDER DAYS [DETECTORS] | read SCENARIO FILE...\n",
               stderr);
    return 2;
  }
  const int detectors = words.size() > 3 ? std::stoi(words[3]) : 2000;
  rollway::WriteRoad(words[1], detectors);
  rollway::PrintReadings(std::stoi(words[2]), detectors);
  return 0;
}
