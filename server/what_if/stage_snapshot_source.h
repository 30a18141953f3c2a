#pragma once

#include <memory>
#include <string>

#include "absl/functional/function_ref.h"
#include "absl/status/statusor.h"
#include "core/horizon/stage_snapshot.h"
#include "server/engine/engine.h"
#include "server/journal/work_queues.h"

namespace rollway {

// Finds what an evaluation starts from. Only the node that made a solve has its snapshot, so the
// others fetch it, once for each plan.
class StageSnapshotSource {
 public:
  // The arguments must outlive it and its worker. `work_queues` is null unless it is in a cluster.
  StageSnapshotSource(const Engine& engine, WorkQueues* work_queues)
      : engine_(engine), work_queues_(work_queues) {}

  // Null if no solve has left one. One call at a time.
  absl::StatusOr<std::shared_ptr<const StageSnapshot>> Present(absl::FunctionRef<bool()> gone);

  // In a cluster: sends snapshots to the other nodes whenever this one leads.
  std::unique_ptr<WorkQueues::Worker> Serve() const;

 private:
  std::string Pack(const StageSnapshot& snapshot) const;
  absl::StatusOr<std::shared_ptr<const StageSnapshot>> Unpack(const std::string& bytes) const;

  const Engine& engine_;
  WorkQueues* const work_queues_;
  std::shared_ptr<const StageSnapshot> fetched_;
};

}  // namespace rollway
