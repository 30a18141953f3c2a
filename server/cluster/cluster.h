#pragma once

#include <filesystem>
#include <memory>

#include "absl/status/statusor.h"
#include "core/formats/scenario.h"
#include "server/cluster/options.h"
#include "server/journal/journal.h"
#include "server/journal/state_folder.h"
#include "server/journal/work_queues.h"

// The journal on NATS JetStream. Opening a cluster of a newer format fails with InvalidArgument,
// and one that has no quorum in time with Unavailable.
namespace rollway {

// A daemon's membership of a cluster. Destroying it leaves the cluster and gives up the lead at
// once.
class ClusterNode {
 public:
  virtual ~ClusterNode() = default;
  virtual Journal& journal() = 0;
  virtual WorkQueues& work_queues() = 0;
};

// Creates the cluster if need be, and returns once the node is in touch.
absl::StatusOr<std::unique_ptr<ClusterNode>> JoinCluster(const ClusterOptions& options,
                                                         const Scenario& scenario);

// Creates a cluster from a folder's state, and leaves the folder as it is. FailedPrecondition if
// the folder is in use, or if the cluster has a state already.
absl::Status MoveIntoCluster(const std::filesystem::path& folder, const ClusterOptions& options);
// The cluster's state at one moment, whether or not its daemons run.
absl::StatusOr<StoredState> ReadCluster(const ClusterOptions& options);

}  // namespace rollway
