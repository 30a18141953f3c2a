#pragma once

#include <cmath>
#include <cstddef>
#include <cstdint>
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

// The quarters from `begin` up to but not including `end`.
struct QuarterSpan {
  size_t begin = 0;
  size_t end = 0;
};

// The value that `share` of the known ones in `span` are below, from an even sample. NaN if none is
// known.
float QuantileOf(const QuarterValues& values, QuarterSpan span, double share);

// What one detector measured, or one lane of it. Rows that name only a link are as one detector's.
struct DetectorSeries {
  std::string detector;  // May be empty.
  LinkId link;
  Metres setback = 0;
  std::optional<int> lane;

  std::string file;  // Where its first row is.
  size_t line = 0;
  std::vector<size_t> tables;  // Those of the history that have its rows, in order.
  Seconds period = kQuarter;   // That of most rows.

  QuarterValues vehicles;
  QuarterValues travel_time;
  QuarterValues speed;    // The harmonic mean, in metres a second.
  QuarterValues on_time;  // The seconds of occupancy for each vehicle, where there is no speed.
};

// What one file holds, for judging its units and its clock.
struct ReadingsTable {
  std::string file;
  QuarterSpan span;  // Of its dates.
  // The first line with each kind of value, or 0.
  size_t count_line = 0;
  size_t speed_line = 0;
  size_t travel_time_line = 0;
  bool from_flow_vph = false;
  bool from_speed_mph = false;
  Seconds period = 0;  // Of its first count.
  // The greatest common divisor of its counts or rates as written. It is 0 unless they are whole
  // numbers, and varied enough for a divisor to be no accident.
  int64_t divisor = 0;
};

// Tables of readings by detector, before they are cleaned and put together by link.
struct DetectorHistory {
  size_t quarters() const { return dates.size() * kQuartersInDay; }
  absl::CivilSecond TimeOf(size_t quarter) const;
  // Those that have rows in one of `tables`.
  std::vector<const DetectorSeries*> SeriesOf(size_t table) const;
  bool IsWeekend(size_t quarter) const;
  void NoteExclusion(const DetectorSeries& one, QuarterSpan span, std::string cause,
                     std::string detail);

  std::vector<ReadingsTable> tables;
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
