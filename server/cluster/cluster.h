#pragma once

#include <filesystem>
#include <memory>

#include "absl/status/statusor.h"
#include "core/formats/scenario.h"
#include "server/cluster/options.h"
#include "server/journal/journal.h"
#include "server/journal/state_folder.h"
#include "server/journal/work_queues.h"

// The journal on NATS JetStream; docs/cluster.md states the rules. A cluster of a newer
// format is InvalidArgument, and one that has no quorum in time is Unavailable.
namespace rollway {

// A daemon's place in a cluster. It leaves when this is destroyed, and hands over at once.
class ClusterNode {
 public:
  virtual ~ClusterNode() = default;
  virtual Journal& journal() = 0;
  virtual WorkQueues& work_queues() = 0;
};

// Founds the cluster if need be, and returns once the node is in touch.
absl::StatusOr<std::unique_ptr<ClusterNode>> JoinCluster(const ClusterOptions& options,
                                                         const Scenario& scenario);

// Founds a cluster with a folder's state, and leaves the folder as it is. FailedPrecondition if the
// folder is in use, or if the cluster has a state already.
absl::Status MoveIntoCluster(const std::filesystem::path& folder, const ClusterOptions& options);
// The cluster's state at one moment, whether or not its daemons run.
absl::StatusOr<StoredState> ReadCluster(const ClusterOptions& options);

}  // namespace rollway
