#pragma once

#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "server/cli/command.h"
#include "server/daemon/address.h"
#include "server/daemon/daemon.h"

namespace rollway {

// Where a daemon listens, whom it lets in, and how much it takes on.
struct ListenOptions {
  std::string grpc = kDefaultGrpcAddress;
  std::string http = kDefaultHttpAddress;
  std::vector<std::string> hosts;
  bool insecure = false;
  std::string base_map;
  std::string base_map_credit;

  std::string tokens;
  std::string certificate;
  std::string key;
  std::string client_ca;
  LoadLimits load;
  std::string stall;

  // The options for addresses and the base map, bound to this object, and then `others`.
  std::vector<Option> With(std::vector<Option> others);
  // `others`, and then the options for tokens, TLS and load limits.
  std::vector<Option> WithGuards(std::vector<Option> others);

  // Fails, before any port is opened, if that would expose the daemon without --insecure.
  absl::StatusOr<DaemonOptions> Read() const;
};

}  // namespace rollway
