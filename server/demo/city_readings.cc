#include <zlib.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <string>
#include <vector>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "core/base/random.h"
#include "core/base/status.h"
#include "core/network/geometry.h"
#include "server/demo/city.h"
#include "server/demo/city_roads.h"
#include "server/demo/city_weeks.h"

namespace rollway::demo {
namespace {

constexpr double kSetbackShare = 0.1;  // Of a link's length.
constexpr int kDaysToFit = 14;

// One detector repeats the same reading for three days.
constexpr const char* kStuckLink = "f1-e-2-on";
constexpr absl::CivilDay kStuckFrom(2026, 2, 18);
constexpr absl::CivilDay kStuckUntil(2026, 2, 21);

struct MadeUpDetector {
  std::string id;
  LinkId link;
  int lane = 0;          // From 1, or 0 for all lanes.
  size_t intervals = 1;  // In one reading.
};

// Each lane of the freeway has one that reads every 5 minutes. The ramps, half of the main streets
// and some of the others have one that reads every 15.
std::vector<MadeUpDetector> LayDetectors(const Network& network) {
  std::vector<MadeUpDetector> detectors;
  int stations = 0;
  for (const LinkId id : network.links().ids()) {
    const Link& link = network.links()[id];
    const double chance = link.freeway || IsRamp(link) ? 1 : link.lanes > 1 ? 0.5 : 0.15;
    if (Uniform(1, Purpose("detector"), HashText(link.id)) >= chance) continue;
    const std::string station = absl::StrCat("D", 101 + stations++);
    if (!link.freeway) detectors.push_back({.id = station, .link = id, .intervals = 3});
    for (int lane = 1; link.freeway && lane <= link.lanes; ++lane) {
      detectors.push_back({.id = absl::StrCat(station, "-", lane), .link = id, .lane = lane});
    }
  }
  return detectors;
}

std::string DetectorTable(const Network& network, const std::vector<MadeUpDetector>& detectors) {
  std::string table = "detector_id,longitude,latitude,heading,link_id,setback_m,lane\n";
  for (const MadeUpDetector& detector : detectors) {
    const Link& link = network.links()[detector.link];
    const std::vector<Point> line = LineOf(network.spec(), link);
    // Within an interchange the roads lie too close for a position to tell them apart.
    const std::string place =
        IsRamp(link) || link.id.ends_with("-under")
            ? absl::StrFormat(",,,%s,%.0f", link.id, kSetbackShare * link.length)
            : absl::StrFormat("%.6f,%.6f,%.0f,,", std::lerp(line[1].x, line[0].x, kSetbackShare),
                              std::lerp(line[1].y, line[0].y, kSetbackShare),
                              Heading(line[0], line[1]));
    absl::StrAppend(&table, detector.id, ",", place, ",",
                    detector.lane > 0 ? absl::StrCat(detector.lane) : "", "\n");
  }
  return table;
}

// The cells `vehicles` and `speed_kph` of the reading that starts with interval `first`.
std::string ReadingCells(const Network& network, const MadeUpDetector& detector,
                         const LinkFlows& flows, size_t first) {
  LinkFlow sum;
  for (size_t i = first; i < std::min(first + detector.intervals, flows.intervals.size()); ++i) {
    const LinkFlow& flow = flows.intervals[i][detector.link];
    sum.entered += flow.entered;
    sum.left += flow.left;
    sum.travel_time += flow.travel_time;
  }
  const Link& link = network.links()[detector.link];
  int64_t vehicles = std::llround((kSetbackShare * sum.entered) + ((1 - kSetbackShare) * sum.left));
  if (detector.lane > 0)
    vehicles = (vehicles + ((detector.lane + first) % link.lanes)) / link.lanes;
  const bool before_signal = link.only_listed_turns;
  if (vehicles == 0 || sum.left == 0 || before_signal) return absl::StrCat(vehicles, ",");
  const double noise = Uniform(1, Purpose("speed"), HashText(detector.id), first, sum.left) - 0.5;
  const double kph = 3.6 * link.length * sum.left / sum.travel_time * (1 + (0.06 * noise));
  return absl::StrCat(vehicles, ",", std::max<int64_t>(1, std::llround(kph)));
}

std::string ReadingsTable(const Network& network, const std::vector<MadeUpDetector>& detectors,
                          const std::vector<LinkFlows>& days, int first_day, int end_day) {
  constexpr auto kIntervals = static_cast<size_t>(kDay / kPastInterval);
  const LinkId stuck_link = network.FindLink(kStuckLink);
  std::string table = "detector_id,start,end,vehicles,speed_kph\n";
  for (int day = first_day; day < end_day; ++day) {
    const absl::CivilDay date = kFirstPastDay + day;
    const absl::TimeZone utc = absl::UTCTimeZone();
    std::array<std::string, kIntervals + 1> times;
    for (size_t i = 0; i < times.size(); ++i) {
      times[i] = absl::FormatTime(
          "%Y-%m-%d %H:%M", absl::FromCivil(date, utc) + absl::Seconds(i * kPastInterval), utc);
    }
    for (const MadeUpDetector& detector : detectors) {
      const bool stuck = detector.link == stuck_link && date >= kStuckFrom && date < kStuckUntil;
      for (size_t i = 0; i < kIntervals; i += detector.intervals) {
        absl::StrAppend(&table, detector.id, ",", times[i], ",", times[i + detector.intervals], ",",
                        stuck ? "87,49" : ReadingCells(network, detector, days[day], i), "\n");
      }
    }
  }
  return table;
}

absl::StatusOr<std::string> Gzipped(std::string text) {
  constexpr int kGzipWindowBits = MAX_WBITS + 16;  // As zlib.h says at deflateInit2.
  z_stream stream{};
  if (deflateInit2(&stream, Z_BEST_SPEED, Z_DEFLATED, kGzipWindowBits, MAX_MEM_LEVEL,
                   Z_DEFAULT_STRATEGY) != Z_OK) {
    return absl::InternalError("cannot start zlib");
  }
  std::string packed(deflateBound(&stream, text.size()), '\0');
  stream.next_in = reinterpret_cast<Bytef*>(text.data());
  stream.avail_in = text.size();
  stream.next_out = reinterpret_cast<Bytef*>(packed.data());
  stream.avail_out = packed.size();
  const int result = deflate(&stream, Z_FINISH);
  packed.resize(stream.total_out);
  deflateEnd(&stream);
  if (result != Z_STREAM_END) return absl::InternalError("cannot compress the readings");
  return packed;
}

}  // namespace

absl::StatusOr<Files> MakeReadings(const Executor& executor) {
  ASSIGN_OR_RETURN(const Scenario district, MakeCity(1));
  ASSIGN_OR_RETURN(const std::vector<LinkFlows> days, SimulatePastDays(district, executor));
  const Network& network = *district.network;
  const std::vector<MadeUpDetector> detectors = LayDetectors(network);
  Files files = {{kDetectorsFile, DetectorTable(network, detectors)}};
  ASSIGN_OR_RETURN(files["readings-weeks-1-2.csv.gz"],
                   Gzipped(ReadingsTable(network, detectors, days, 0, kDaysToFit)));
  ASSIGN_OR_RETURN(files["readings-week-3.csv.gz"],
                   Gzipped(ReadingsTable(network, detectors, days, kDaysToFit, kPastDays)));
  return files;
}

}  // namespace rollway::demo
