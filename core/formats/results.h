#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <optional>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "absl/status/status.h"
#include "core/assignment/loader.h"
#include "core/assignment/solver.h"
#include "core/base/units.h"
#include "core/demand/vehicle.h"
#include "core/formats/json.h"
#include "core/formats/output.h"
#include "core/horizon/stage_record.h"
#include "core/network/network.h"

namespace rollway {

// A finished run of `assign` or `replay`. It refers to the caller's data, laid out as in
// LoadResult: `vehicle` in exits and in unfinished is a place in `vehicles`.
struct RunResults {
  std::span<const Vehicle> vehicles;  // Those loaded, each with the class it departed with.
  std::span<const Seconds> arrivals;  // One for each vehicle; kNever if it did not arrive.
  std::span<const Exit> exits;        // By vehicle, then as driven. Only trips.csv needs them.
  // By vehicle. One that is listed neither here nor in `exits` is written with its own `path`.
  std::span<const LoadResult::Unfinished> unfinished;
  const LinkFlows* flows = nullptr;  // Required.
  Seconds end = 0;                   // Unfinished vehicles are charged their time up to here.

  std::span<const Iteration> iterations;     // Of all solves; each numbers its own from 1.
  std::optional<std::vector<Stage>> stages;  // For `replay`.
  Gap gap;

  uint64_t unroutable = 0;
  uint64_t intrazonal = 0;
  uint64_t overflow_moves = 0;
  uint64_t link_traversals = 0;

  Seconds read_seconds = 0;
  Seconds load_seconds = 0;
  Seconds route_seconds = 0;
  std::function<Seconds()> total_seconds;  // Asked once the tables are written. May be empty.

  std::vector<std::pair<std::string, std::string>> labels;  // Further keys of summary.json.
};

// Makes the folder if need be and checks that it can be written to. Call it before a long run.
absl::Status PrepareResultFolder(const std::filesystem::path& folder);

// Writes report.html, given what summary.json holds.
using ReportWriter = std::function<void(const Json& summary, OutputFile& out)>;

// Writes links.csv, iterations.csv, trips.csv and report.html if asked, and last summary.json. A
// file appears whole or not at all, and none of an earlier run is left among them.
absl::Status WriteResults(const std::filesystem::path& folder, const Network& network,
                          const RunResults& results, bool trips, const ReportWriter& report = {});

// A few lines for a person to read.
std::string DescribeResults(const RunResults& results);

}  // namespace rollway
