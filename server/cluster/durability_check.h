#pragma once

#include <string>

#include "absl/status/status.h"
#include "server/cluster/nats_client.h"
#include "server/cluster/options.h"

namespace rollway::cluster {

// Checks that what the stream acknowledges is on the disks of a majority of `options.replicas`
// servers, and stays there until it is deleted. InvalidArgument says what to change.
absl::Status CheckDurability(const Nats& nats, const ClusterOptions& options,
                             const std::string& stream);

}  // namespace rollway::cluster
