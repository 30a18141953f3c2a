#pragma once

#include <filesystem>
#include <optional>
#include <vector>

#include "absl/status/statusor.h"
#include "core/formats/gmns/writer.h"
#include "core/formats/scenario.h"
#include "core/formats/table.h"
#include "core/network/detector_site.h"

namespace rollway {

// The columns that tables of detectors and tables of readings share.
struct SiteColumnNames {
  ColumnNames detector = {"detector_id", "detector", "station_id", "station", "sensor_id",
                          "sensor",      "site_id",  "site",       "loop_id", "det_id"};
  ColumnNames link = {"link_id", "link", "edge_id", "edge"};
  ColumnNames lane = {"lane", "lane_number", "lane_num", "lane_no", "lane_index", "lane_id"};
  ColumnNames setback = {"setback_m", "setback"};
};

// A lane's number, as in "2", "L2" or "lane 2". Nothing for a blank cell, "all" or "total".
absl::StatusOr<std::optional<int>> ReadLaneNumber(const Row& row, Column column);

// Reads a table of detectors and places them, in the table's order. One that cannot be placed is
// no error, and has its `problem`.
absl::StatusOr<std::vector<DetectorSite>> ReadDetectors(const std::filesystem::path& path,
                                                        const Network& network);

// A scenario's detectors by link, as a table that ReadDetectors reads as the same.
CsvText FormatDetectors(const Scenario& scenario);

}  // namespace rollway
