#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "absl/functional/function_ref.h"
#include "absl/status/statusor.h"
#include "server/cluster/nats_client.h"
#include "server/cluster/nats_snapshot_store.h"

namespace rollway::cluster {

// How many messages are read or deleted at a time, and searched at either end of the log.
inline constexpr uint64_t kWindow = 64;
// Up to kWindow consecutive positions, from `first` and not past `last`.
std::vector<uint64_t> WindowFrom(uint64_t first, uint64_t last);

// Where a node starts to read.
struct ReadStart {
  std::string history_id;
  FetchedSnapshot snapshot;
};

// A cluster's streams: the log, the parts of its snapshots, and the pieces of its archive. Those
// are apart since they outlast so many parts, and NATS lists every gap. Any thread may use it.
class ClusterStreams {
 public:
  // `nats` must outlive it.
  ClusterStreams(const Nats& nats, const ClusterOptions& options);

  absl::Status MakeStreams() const;

  // The latest snapshot that can be found. Nothing if the cluster has no history yet.
  absl::StatusOr<std::optional<ReadStart>> FindLatestSnapshot() const;
  // Proposes a history that begins with `state`, and returns its id. Another may have come first.
  absl::StatusOr<std::string> CreateHistory(StoredState state) const;

  // Passes the log's messages in (after, through] to `take`. NotFound if some are deleted.
  absl::Status ReadLog(uint64_t after, uint64_t through,
                       absl::FunctionRef<absl::Status(const std::string&)> take) const;

  const Stream& log() const { return log_; }
  const Stream& parts() const { return parts_; }
  const Stream& archive() const { return archive_; }

 private:
  absl::StatusOr<ReadStart> ReadStartAt(uint64_t position) const;

  const ClusterOptions options_;
  const Stream log_;
  const Stream parts_;
  const Stream archive_;
  const NatsSnapshotStore snapshots_;
};

// A message that is not a record of this history comes back empty, and so has no effect.
// InvalidArgument if it is of a newer format.
absl::StatusOr<pb::LogRecord> ParseRecord(const std::string& bytes, const std::string& history_id);

}  // namespace rollway::cluster
