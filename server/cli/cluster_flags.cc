#include "server/cli/cluster_flags.h"

#include <algorithm>
#include <cstdlib>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/str_join.h"
#include "core/formats/input.h"
#include "core/formats/values.h"

namespace rollway {

std::vector<Option> ClusterFlags::With(std::vector<Option> others) {
  others.insert(
      others.end(),
      {{.name = "--cluster",
        .help = "The NATS servers that hold a cluster's state, with commas between them",
        .variable = &urls,
        .value_name = "nats://HOST:PORT"},
       {.name = "--cluster-name",
        .help = "Tells it from other clusters on the same servers",
        .variable = &options.name,
        .value_name = "NAME"},
       {.name = "--cluster-replicas",
        .help = "How many of the servers must hold the cluster's state",
        .variable = &options.replicas,
        .value_name = "N"},
       FileOption("--cluster-credentials", "A NATS credentials file, USER:PASSWORD or a token",
                  options.credentials_file),
       FileOption("--cluster-system-credentials",
                  "The same for NATS's system account, to check that each write is synced; by "
                  "default ROLLWAY_NATS_SYSTEM",
                  options.system_credentials_file),
       {.name = "--cluster-unsynced",
        .help = "Do without that check, and risk losing acknowledged inputs in a power cut",
        .variable = &options.unsynced},
       FileOption("--cluster-ca", "Reach NATS over TLS, and trust only this authority",
                  options.ca_file),
       FileOption("--cluster-cert", "A client certificate for NATS", options.certificate_file),
       FileOption("--cluster-key", "Its private key", options.key_file),
       {.name = "--cluster-insecure",
        .help = "Reach NATS beyond loopback even without TLS",
        .variable = &options.insecure}});
  return others;
}

std::vector<Option> ClusterFlags::WithNode(std::vector<Option> others) {
  others = With(std::move(others));
  others.insert(others.end(),
                {{.name = "--node",
                  .help = "This daemon's name in the cluster; by default MACHINE:PORT",
                  .variable = &options.node,
                  .value_name = "NAME"},
                 {.name = "--lease",
                  .help = "How long the cluster waits for this daemon when it is silent; " +
                          FormatDuration(options.lease) + " by default",
                  .variable = &lease,
                  .value_name = "SPAN"}});
  return others;
}

absl::StatusOr<std::optional<ClusterOptions>> ClusterFlags::Read() const {
  constexpr size_t kLongestNodeName = 100;
  constexpr int kMaxReplicas = 5;  // JetStream's limit.
  const auto fault = [](const std::string& text) { return absl::InvalidArgumentError(text); };
  if (urls.empty()) {
    const std::string given = lease + options.node + options.credentials_file + options.ca_file +
                              options.system_credentials_file + options.certificate_file +
                              options.key_file;
    if (given.empty() && options.name == ClusterOptions().name) return std::nullopt;
    return fault("the flags of a cluster need --cluster, with its NATS servers");
  }
  ClusterOptions read = options;
  read.urls = absl::StrJoin(urls, ",");
  const char* system = std::getenv("ROLLWAY_NATS_SYSTEM");
  if (read.system_credentials_file.empty() && system != nullptr)
    read.system_credentials_file = system;
  if (read.node.size() > kLongestNodeName || !std::ranges::all_of(read.node, absl::ascii_isgraph)) {
    return fault("--node must be up to 100 characters of ASCII, without spaces");
  }
  if (read.replicas < 1 || read.replicas > kMaxReplicas) {
    return fault("--cluster-replicas must be from 1 to 5");
  }
  if (!lease.empty()) read.lease = ParseDuration(lease).value_or(0);
  if (read.lease >= 1 && read.lease <= 5 * kMinute) return read;
  return fault("--lease " + Quoted(lease) + " is not a span from 1s to 5m");
}

}  // namespace rollway
