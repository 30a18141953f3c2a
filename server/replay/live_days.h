#pragma once

#include <filesystem>
#include <functional>
#include <map>
#include <mutex>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "core/formats/scenario.h"
#include "core/tracking/detector_table.h"
#include "server/archive/archive_reader.h"
#include "server/replay/day_from_journal.h"

namespace rollway {

// Past readings by date, uncleaned, in the form in which a daemon hears them.
class LiveDays {
 public:
  // The arguments must outlive it. `state` may be null.
  LiveDays(const Scenario& scenario, const StoredState* state)
      : scenario_(scenario), state_(state), table_(scenario.detectors) {}

  // Holds the rows of the files, and finds the dates of the archive. Rows that a daemon would
  // refuse are left out with a warning, or are an error if they are most of them.
  absl::Status Read(std::span<const std::filesystem::path> files, ArchiveSpan span);

  std::vector<absl::CivilDay> dates() const;  // In order.
  const std::vector<std::string>& warnings() const { return warnings_; }

  // Hands over one of the dates, once. Its `usual` has the scenario's incidents, and its readings
  // are all `timely`. Any thread may call it.
  absl::StatusOr<RecordedDay> Take(absl::CivilDay date);

 private:
  using ByEnd = std::map<Seconds, DetectorReport>;

  // An error is why a daemon would refuse the row, or a part of it.
  absl::Status Add(const ReadingRow& row);

  const Scenario& scenario_;
  const StoredState* state_;
  DetectorTable table_;
  std::vector<std::string> warnings_;
  std::mutex mutex_;
  std::map<absl::CivilDay, ByEnd> days_;  // By the date on which a row starts.
};

}  // namespace rollway
