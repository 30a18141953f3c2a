#pragma once

#include <optional>
#include <string>

#include "absl/status/statusor.h"
#include "absl/time/time.h"
#include "core/formats/table.h"

namespace rollway {

// How a column writes its times, and the time zone that they imply.
struct TimeFormat {
  // Without `zone`, it is one that fits every UTC offset in the column, or UTC if there are none.
  static absl::StatusOr<TimeFormat> Of(const Table& table, Column column,
                                       std::optional<absl::TimeZone> zone);

  std::string Write(absl::Time time) const { return absl::FormatTime(format, time, written_zone); }

  absl::TimeZone zone;          // Of local time.
  absl::TimeZone written_zone;  // Differs where local counts are written in UTC, say.
  std::string format;
};

}  // namespace rollway
