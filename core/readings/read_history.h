#pragma once

#include <filesystem>
#include <functional>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/time/civil_time.h"
#include "core/formats/scenario.h"
#include "core/readings/readings_file.h"
#include "core/readings/traffic_history.h"

namespace rollway {

// Readings that are not in a file.
struct RowSource {
  std::string name;  // For messages.
  std::function<absl::Status(const ReadingHandlers&)> read;
};

struct HistoryOptions {
  // Readings of other dates are skipped.
  std::optional<absl::CivilDay> from;
  std::optional<absl::CivilDay> to;                // Included.
  std::function<void(std::string_view)> progress;  // May be empty.
  std::vector<RowSource> sources;                  // Read after the files.
};

// Reads tables of readings, and leaves out those of faulty detectors. Memory grows with the
// detectors and the days, and not with the rows. The order of the rows and the files does not
// matter. A bad row, and readings that as a whole cannot be right for their links, are
// InvalidArgument errors that name the place and the cause.
absl::StatusOr<TrafficHistory> ReadHistory(const Scenario& scenario,
                                           std::span<const std::filesystem::path> files,
                                           const HistoryOptions& options);

}  // namespace rollway
