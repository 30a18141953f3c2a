#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "absl/status/statusor.h"
#include "server/cluster/nats.h"
#include "server/cluster/rules.h"
#include "server/journal/journal.h"

namespace rollway::cluster {

// A snapshot in memory, with the parts that it keeps apart.
struct FetchedSnapshot {
  Snapshot ToSnapshot() const;

  uint64_t place = 0;  // Of the post that names it.
  pb::Blob blob;
  pb::LogSnapshot message;
  std::map<std::string, std::shared_ptr<const std::string>> bodies;
};

// What the next snapshot adds to the one before.
struct SnapshotDraft {
  Snapshot snapshot;
  pb::LogState state;
  std::vector<JournalEntry> entries;  // Those after the last one's `through`, up to `state`.
  Seconds now = 0;
  bool swept = false;  // The last one's litter is known to be deleted.
};

// The stream of parts. Any thread may use it.
class SnapshotStore {
 public:
  // `stream` must outlive it. Each piece is tried within the patience of `options`.
  SnapshotStore(const Stream& stream, ClusterOptions options)
      : stream_(stream), options_(std::move(options)) {}

  absl::StatusOr<pb::Blob> Put(std::string_view bytes) const;
  // NotFound if it has been deleted.
  absl::StatusOr<std::string> Get(const pb::Blob& blob) const;

  // Parts that `last` has are not fetched again.
  absl::StatusOr<FetchedSnapshot> Read(uint64_t place, const pb::Blob& blob,
                                       const FetchedSnapshot& last) const;
  // It has no place yet, and takes effect only when a post names it.
  absl::StatusOr<FetchedSnapshot> Write(SnapshotDraft draft, const FetchedSnapshot& last) const;

  absl::StatusOr<std::vector<JournalEntry>> ReadRetained(const FetchedSnapshot& snapshot) const;

 private:
  // Stores it anew if it starts before the piece `oldest`.
  absl::Status Renew(pb::Blob& blob, uint64_t oldest) const;
  absl::Status WriteParts(Snapshot& checkpoint, const FetchedSnapshot& last,
                          FetchedSnapshot& next) const;
  absl::Status WriteEntries(SnapshotDraft& draft, const FetchedSnapshot& last,
                            FetchedSnapshot& next) const;

  const Stream& stream_;
  const ClusterOptions options_;
};

}  // namespace rollway::cluster
