#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "absl/status/status.h"
#include "rollway/store/v3/cluster.pb.h"
#include "server/journal/journal.h"

// JetStream puts the nodes' posts in one order. These rules say what each post then means: who
// leads, and which writes count. They read no clock, so every node comes to the same result.
namespace rollway::cluster {

namespace pb = store::v3;

// Raise it when an earlier release would misread the log.
inline constexpr uint32_t kFormat = 3;
// A post is void if its sender was this many messages behind. So a sender that has been silent for
// as long can be forgotten, and still none of its posts counts twice.
inline constexpr uint64_t kLongestLag = 100'000;

// What became of one item.
struct Verdict {
  absl::Status status;                // Aborted if it is void.
  std::optional<JournalEntry> entry;  // The one that it adds.
  bool revises = false;
};

// Takes the next message of the log into `state`. Returns a verdict for each of its items, or
// nothing if the whole post is void. Entries' bodies are moved out of the post.
std::optional<std::vector<Verdict>> Advance(pb::LogState& state, pb::Post& post);

JournalEntry FromMessage(pb::LogEntry message);
pb::LogEntry ToMessage(JournalEntry entry);

}  // namespace rollway::cluster
