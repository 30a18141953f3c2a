#pragma once

#include <cstddef>
#include <filesystem>
#include <vector>

#include "absl/status/statusor.h"
#include "core/base/calendar.h"
#include "core/formats/table.h"
#include "core/horizon/forecaster.h"
#include "forecast_adapters/forecaster_setup.h"

namespace rollway {

// A table of counts or forecasts: `time,origin,destination,count[,end][,class][,issued]`.
class CountFile {
 public:
  struct Line {
    DemandRow row;
    Seconds issued = -kNever;  // When it became known.
    size_t index = 0;          // In the table.
  };

  static absl::StatusOr<CountFile> Read(const std::filesystem::path& path);

  const Table& table() const { return table_; }
  Column time() const { return time_; }
  bool has_ends() const { return static_cast<bool>(end_); }

  // Every zone that it names, in order of id.
  ZoneNames Zones() const;
  // Its rows in order of time, and otherwise as written. Without an `end` column, they last for
  // the longest period that fits between all times of day, or `fallback` if there is only one.
  absl::StatusOr<std::vector<Line>> Lines(const Calendar& calendar, const ZoneNames& zones,
                                          Seconds fallback) const;

 private:
  explicit CountFile(Table table);
  absl::StatusOr<Line> ReadLine(size_t index, const Calendar& calendar,
                                const ZoneNames& zones) const;

  Table table_;
  Column time_;
  Column end_;
  Column origin_;
  Column destination_;
  Column count_;
  Column class_;
  Column issued_;
};

// A file of past counts as complete reports, one a period, in order. An absent cell is zero, but
// a date or a time of day without any row is unknown.
absl::StatusOr<std::vector<CountReport>> ReadPastCounts(const std::filesystem::path& path,
                                                        const Calendar& calendar,
                                                        const ZoneNames& zones, Seconds fallback);

}  // namespace rollway
