#pragma once

#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "server/cli/cluster_flags.h"
#include "server/journal/journal.h"

namespace rollway {

// The folder or the cluster from which a command takes what a daemon has recorded.
struct StateSource {
  std::string folder;
  ClusterFlags cluster;

  // `others`, --state with this help, and the flags of a cluster, bound to this object.
  std::vector<Option> With(std::string help, std::vector<Option> others);

  // Nothing if neither is given. The daemon may be running.
  absl::StatusOr<std::optional<StoredState>> Read() const;
  // For messages.
  std::string name() const;
};

}  // namespace rollway
