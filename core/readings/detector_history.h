#pragma once

#include <filesystem>
#include <span>

#include "absl/status/statusor.h"
#include "core/readings/detector_series.h"
#include "core/readings/read_history.h"

namespace rollway {

// The first step of ReadHistory: finds each row's detector, and sums by quarter of an hour. A lane
// that the table of detectors lists on a link with readings has a series, even without rows.
absl::StatusOr<DetectorHistory> ReadDetectorHistory(const Scenario& scenario,
                                                    std::span<const std::filesystem::path> files,
                                                    const HistoryOptions& options);

}  // namespace rollway
