#pragma once

#include <cmath>
#include <cstddef>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "absl/time/civil_time.h"
#include "core/base/ids.h"
#include "core/base/units.h"
#include "core/readings/traffic_history.h"

namespace rollway {

// A value for each quarter of an hour of a history's dates, NaN where there is none. It is empty if
// there is none at all.
using QuarterValues = std::vector<float>;

inline float ValueAt(const QuarterValues& values, size_t quarter) {
  return values.empty() ? QuarterTraffic::kUnknown : values[quarter];
}

// What one detector measured, or one lane of it. Rows that name only a link are as one detector's.
struct DetectorSeries {
  std::string detector;  // May be empty.
  LinkId link;
  Metres setback = 0;
  std::optional<int> lane;

  std::string file;  // Where its first row is.
  size_t line = 0;
  bool from_flow_vph = false;
  bool from_speed_mph = false;
  Seconds period = kQuarter;  // That of most rows.

  QuarterValues vehicles;
  QuarterValues travel_time;
  QuarterValues speed;    // The harmonic mean, in metres a second.
  QuarterValues on_time;  // The seconds of occupancy for each vehicle, where there is no speed.
};

// Tables of readings by detector, before they are cleaned and put together by link.
struct DetectorHistory {
  size_t quarters() const { return dates.size() * kQuartersInDay; }
  absl::CivilSecond TimeOf(size_t quarter) const;
  // Lists the quarters from `begin` up to but not including `end` as left out.
  void NoteExclusion(const DetectorSeries& one, size_t begin, size_t end, std::string cause,
                     std::string detail);

  std::vector<absl::CivilDay> dates;
  std::vector<DetectorSeries> series;  // In order of link, setback, lane and detector.
  size_t readings = 0;
  std::vector<Exclusion> excluded;
  std::vector<std::string> warnings;
};

// The series of each link in turn.
std::vector<std::span<DetectorSeries>> ByLink(std::span<DetectorSeries> series);

// A CrossSection of series: for each lane, those that measure it.
using SectionLanes = std::vector<std::vector<DetectorSeries*>>;
std::vector<SectionLanes> ByCrossSection(std::span<DetectorSeries> series);

}  // namespace rollway
