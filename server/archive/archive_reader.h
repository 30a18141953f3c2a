#pragma once

#include <filesystem>
#include <optional>
#include <string_view>

#include "absl/functional/function_ref.h"
#include "core/readings/readings_file.h"
#include "server/archive/archived_hour.h"
#include "server/journal/journal.h"

namespace rollway {

// A row of the archive, placed on the present map.
struct ArchivedReading {
  // Of a probe row, `vehicles` is absent, since probes are not a count.
  ReadingRow row;
  const ArchivedRow& stored;
  LinkId link;  // Not valid() if the road has left the map.
  uint32_t listed_lanes = 0;
  std::array<ArchivedPrediction, kArchivedAhead.size()> predicted;
};

// The rows that begin from `from` and before `to`.
struct ArchiveSpan {
  absl::Time from = absl::InfinitePast();
  absl::Time to = absl::InfiniteFuture();
};

// Hands over the archive's rows, hour by hour, with those that are still in the journal. It holds
// one hour at a time. A time over a link that has since been split or merged is left out.
absl::Status ReadArchive(const StoredState& state, const Scenario& scenario, ArchiveSpan span,
                         absl::FunctionRef<absl::Status(const ArchivedReading&)> take);

// Hands over those that say something of the traffic, as a table of past readings would. Without
// `withheld`, it leaves out those that were only to score predictions.
absl::Status ReadArchivedRows(const StoredState& state, const Scenario& scenario, ArchiveSpan span,
                              bool withheld,
                              absl::FunctionRef<absl::Status(const ReadingRow&)> take);

// When the last row of the archive ends. Nothing if it has none.
absl::StatusOr<std::optional<absl::Time>> ArchiveEnd(const StoredState& state,
                                                     const Scenario& scenario);

// Writes them as a table of readings, with the predictions beside them. Returns the rows.
absl::StatusOr<uint64_t> ExportArchive(const StoredState& state, const Scenario& scenario,
                                       ArchiveSpan span, const std::filesystem::path& file);

}  // namespace rollway
