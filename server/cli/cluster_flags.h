#pragma once

#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "server/cli/command.h"
#include "server/cluster/options.h"

namespace rollway {

// How a command reaches a cluster, and how a daemon takes part in it.
struct ClusterFlags {
  std::vector<std::string> urls;
  ClusterOptions options;
  std::string lease;

  // `others`, and then the flags for connecting to a cluster, bound to this object.
  std::vector<Option> With(std::vector<Option> others);
  // The same, with --node and --lease.
  std::vector<Option> WithNode(std::vector<Option> others);

  // Nothing without --cluster.
  absl::StatusOr<std::optional<ClusterOptions>> Read() const;
};

}  // namespace rollway
