#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "absl/status/statusor.h"
#include "server/cluster/log_rules.h"
#include "server/cluster/nats_client.h"
#include "server/journal/journal.h"

namespace rollway::cluster {

// A snapshot in memory, with the parts that are stored as blobs of their own.
struct FetchedSnapshot {
  Snapshot ToSnapshot() const;

  uint64_t position = 0;  // Of the record that names it.
  pb::Blob blob;
  pb::LogSnapshot message;
  std::map<std::string, std::shared_ptr<const std::string>> bodies;
};

// What the next snapshot adds to the one before.
struct SnapshotDraft {
  Snapshot snapshot;
  pb::LogState state;
  std::vector<JournalEntry> entries;  // Those after the last snapshot's `through`, up to `state`.
  Seconds now = 0;
  bool collected = false;  // The last snapshot's garbage is known to be deleted.
};

// Reads and writes snapshots in the stream of parts. Any thread may use it.
class NatsSnapshotStore {
 public:
  // `stream` must outlive it. Each write of a piece is retried for as long as `options` say.
  NatsSnapshotStore(const Stream& stream, ClusterOptions options)
      : stream_(stream), options_(std::move(options)) {}

  absl::StatusOr<pb::Blob> Put(std::string_view bytes) const;
  // NotFound if it has been deleted.
  absl::StatusOr<std::string> Get(const pb::Blob& blob) const;

  // Parts that `last` has are not fetched again.
  absl::StatusOr<FetchedSnapshot> Read(uint64_t position, const pb::Blob& blob,
                                       const FetchedSnapshot& last) const;
  // The result has no log position yet, and takes effect only when a record names it.
  absl::StatusOr<FetchedSnapshot> Write(SnapshotDraft draft, const FetchedSnapshot& last) const;

  absl::StatusOr<std::vector<JournalEntry>> ReadRetained(const FetchedSnapshot& snapshot) const;

 private:
  // Copies the blob to the end of the stream if it starts before the piece `oldest`.
  absl::Status RewriteIfOld(pb::Blob& blob, uint64_t oldest) const;
  absl::Status WriteParts(Snapshot& snapshot, const FetchedSnapshot& last,
                          FetchedSnapshot& next) const;
  absl::Status WriteEntries(SnapshotDraft& draft, const FetchedSnapshot& last,
                            FetchedSnapshot& next) const;

  const Stream& stream_;
  const ClusterOptions options_;
};

}  // namespace rollway::cluster
