#pragma once

#include <array>
#include <cstdint>
#include <limits>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "absl/status/statusor.h"
#include "core/formats/scenario.h"
#include "core/tracking/measurement.h"

// The archive's unit, which is an hour of UTC. Times in it are seconds from its start.
namespace rollway {

inline constexpr int kArchiveHour = 3600;
inline constexpr int kArchivePeriod = 300;
inline constexpr int kArchivePeriodsInHour = kArchiveHour / kArchivePeriod;
// A prediction is that of the last plan to begin this long before its period ends.
inline constexpr std::array<Seconds, 3> kArchivedAhead = {15 * kMinute, 30 * kMinute, kHour};
inline constexpr float kNotArchived = std::numeric_limits<float>::quiet_NaN();

// What a detector, or the probes of a link, measured in [start, end).
struct ArchivedRow {
  int start = 0;
  int end = 0;
  float vehicles = kNotArchived;
  float heavy_vehicles = kNotArchived;
  float speed = kNotArchived;  // The harmonic mean, in metres a second.
  float occupancy = kNotArchived;
  float travel_time = kNotArchived;  // Of probes alone.
  bool withheld = false;
  bool summed = false;  // It is of several readings, which can no longer be told apart.
  bool late = false;    // It came too late for the twin.
};
using ArchivedRows = std::vector<ArchivedRow>;  // In order, and without overlaps.

struct ArchivedDetector {
  Metres setback = 0;
  uint32_t listed_lanes = 0;
  ArchivedRows rows;
};

struct ArchivedPrediction {
  float flow = kNotArchived;  // Vehicles a second.
  float travel_time = kNotArchived;
};

struct ArchivedLink {
  struct Probes {
    double vehicles = 0;
    bool untimed = false;
    bool late = false;
  };

  // For `ahead` of kArchivedAhead, and a period of the hour.
  ArchivedPrediction& Predicted(size_t ahead, int period);
  // The mean over the periods that `row` touches.
  ArchivedPrediction PredictedFor(size_t ahead, const ArchivedRow& row) const;

  // The version of the map when it was last written, and its place in that.
  uint64_t network = 0;
  uint32_t place = 0;
  std::map<std::pair<std::string, std::optional<int>>, ArchivedDetector> detectors;  // By id, lane.
  ArchivedRows probes;
  // Those that are not yet in `probes`, by travel time and then time.
  std::map<std::pair<Seconds, Seconds>, Probes> probe_times;
  std::vector<ArchivedPrediction> predictions;  // May be empty.
};

using ArchivedHour = std::map<std::string, ArchivedLink>;  // By the link's id.

// The hour that holds a moment, in seconds since 1970.
int64_t ArchiveHourOf(absl::Time time);

// Gathers what is new to the archive, by hour.
class ArchiveAdditions {
 public:
  // `scenario` must outlive it. `network` is the version that its links are noted under.
  ArchiveAdditions(const Scenario& scenario, uint64_t network)
      : scenario_(scenario), network_(network) {}

  // `arrived` tells what was too late for the twin.
  void Add(const DetectorReport& report, Seconds arrived);
  ArchivedLink& LinkAt(int64_t hour, LinkId link);

  std::map<int64_t, ArchivedHour>& hours() { return hours_; }

 private:
  const Scenario& scenario_;
  const uint64_t network_;
  std::map<int64_t, ArchivedHour> hours_;
};

// A new reading replaces those that it overlaps. A summed row is replaced only by readings that
// cover it; others that lie in it are taken for repeats.
void MergeInto(ArchivedHour& held, const ArchivedHour& added);
// Sums the probe times of the periods that are over by `time`.
void SumProbeTimes(ArchivedHour& hour, Seconds time);
// Sums readings by period, and joins the periods of probes until no row is of a vehicle or two. A
// link that had so few in the whole hour keeps none.
void CloseHour(ArchivedHour& hour);

// The stored form, which rounds the values.
std::string EncodeHour(const ArchivedHour& hour);
absl::StatusOr<ArchivedHour> DecodeHour(std::string_view body);

}  // namespace rollway
