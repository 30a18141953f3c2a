#include "server/cli/state_source.h"

#include <utility>

#include "core/base/status.h"
#include "core/formats/input.h"
#include "server/cluster/cluster.h"

namespace rollway {

std::vector<Option> StateSource::With(std::string help, std::vector<Option> others) {
  others.push_back(
      {.name = "--state", .help = std::move(help), .variable = &folder, .value_name = "DIR"});
  return cluster.With(std::move(others));
}

absl::StatusOr<std::optional<StoredState>> StateSource::Read() const {
  ASSIGN_OR_RETURN(const std::optional<ClusterOptions> options, cluster.Read());
  if (!options && folder.empty()) return std::nullopt;
  if (options && !folder.empty()) {
    return absl::InvalidArgumentError("give --state or --cluster, not both");
  }
  ASSIGN_OR_RETURN(StoredState state, options ? ReadCluster(*options) : ReadState(folder));
  return state;
}

std::string StateSource::name() const {
  return folder.empty() ? "the cluster " + Quoted(cluster.options.name) : folder;
}

}  // namespace rollway
