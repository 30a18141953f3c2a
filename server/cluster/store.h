#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "absl/functional/function_ref.h"
#include "absl/status/statusor.h"
#include "server/cluster/nats.h"
#include "server/cluster/snapshots.h"

namespace rollway::cluster {

// Where a node starts to read.
struct Origin {
  std::string history_id;
  FetchedSnapshot snapshot;
};

// A cluster's two streams: the log, and the parts of its checkpoints. Any thread may use it.
class Store {
 public:
  // `nats` must outlive it.
  Store(const Nats& nats, const ClusterOptions& options);

  absl::Status MakeStreams() const;

  // The latest checkpoint that can be found. Nothing if no history has been founded.
  absl::StatusOr<std::optional<Origin>> Locate() const;
  // Proposes a history that begins with `state`, and returns its id. Another may have come first.
  absl::StatusOr<std::string> Found(StoredState state) const;

  // Passes the log's messages in (after, through] to `take`. NotFound if some are deleted.
  absl::Status ReadLog(uint64_t after, uint64_t through,
                       absl::FunctionRef<absl::Status(const std::string&)> take) const;

  const Stream& log() const { return log_; }
  const Stream& parts() const { return parts_; }

 private:
  absl::StatusOr<Origin> ReadOrigin(uint64_t place) const;

  const ClusterOptions options_;
  const Stream log_;
  const Stream parts_;
  const SnapshotStore snapshots_;
};

// A message that is not a post of this history comes back blank, and so is void. InvalidArgument if
// it is of a newer format.
absl::StatusOr<pb::Post> ParsePost(const std::string& bytes, const std::string& history_id);

}  // namespace rollway::cluster
