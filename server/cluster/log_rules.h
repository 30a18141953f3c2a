#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "absl/status/status.h"
#include "rollway/store/v3/cluster.pb.h"
#include "server/journal/journal.h"

// JetStream puts the nodes' records in one order. These rules say what each record then means: who
// leads, and which writes take effect. They read no clock, so every node comes to the same result.
namespace rollway::cluster {

namespace pb = store::v3;

// Raise it when an earlier release would misread the log.
inline constexpr uint32_t kFormat = 3;
// A record is ignored if its sender was this many messages behind. So a sender that has been silent
// for as long can be forgotten, and still none of its records takes effect twice.
inline constexpr uint64_t kLongestLag = 100'000;

// What became of one write.
struct WriteResult {
  absl::Status status;                // Aborted if it was rejected.
  std::optional<JournalEntry> entry;  // The one that it adds.
  bool revises = false;
};

// Applies the next message of the log to `state`. Returns a result for each of its writes, or
// nothing if the whole record is ignored. Entries' bodies are moved out of the record.
std::optional<std::vector<WriteResult>> ApplyRecord(pb::LogState& state, pb::LogRecord& record);

JournalEntry FromMessage(pb::LogEntry message);
pb::LogEntry ToMessage(JournalEntry entry);

}  // namespace rollway::cluster
