#pragma once

#include <cstddef>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "core/assignment/habitual_paths.h"
#include "core/formats/scenario.h"
#include "server/access/tls.h"
#include "server/archive/archive_options.h"
#include "server/cluster/options.h"
#include "server/console/site.h"
#include "server/daemon/address.h"
#include "server/fits/refit_options.h"
#include "server/journal/state_folder.h"
#include "server/rpc/throttle.h"

namespace rollway {

struct DaemonOptions {
  Address grpc{.host = "127.0.0.1"};
  Address http{.host = "127.0.0.1"};
  // Seconds in one real second, from the scenario's start; 0 is the manual clock. Absent: the wall
  // clock.
  std::optional<double> clock_rate;
  size_t threads = 0;                     // For solves; 0 is one for each core.
  const HabitualPaths* habits = nullptr;  // As in EngineParts.
  std::optional<StateOptions> state;      // Absent: nothing outlasts the daemon.
  // In place of `state`. With no name, the node is called after its machine and its gRPC port.
  std::optional<ClusterOptions> cluster;
  ArchiveOptions archive;  // In either.
  RefitOptions refit;

  std::string tokens;  // Their file. With none, every caller is an operator.
  std::optional<ServerTls> tls;
  std::vector<std::string> hosts;  // More names for the HTTP port, as in Routes.
  LoadLimits load;
  console::BaseMap base_map;
};

// An engine behind its gRPC and HTTP ports. Solves run at a lower priority than answers, so they
// use every core that answers leave idle and give way when one is needed.
class Daemon {
 public:
  // Takes the ports and starts on the first plan. `scenario` must outlive the daemon.
  static absl::StatusOr<std::unique_ptr<Daemon>> Start(const Scenario& scenario,
                                                       const DaemonOptions& options);
  ~Daemon();

  // Waits until it can answer. Fails with Cancelled if Stop comes first.
  absl::Status AwaitReady() const;
  // Waits until Stop, or until solving ends in an error.
  absl::Status AwaitEnd() const;
  // Abandons any solve. Any thread may call it.
  void Stop();

  // False if the solver has hung. Blocks if the engine has. For one thread, once it is ready.
  bool Alive();

  // With the ports that it got.
  Address grpc() const;
  // "ready grpc=HOST:PORT http=HOST:PORT".
  std::string ReadyLine() const;
  std::string ConsoleUrl() const;
  // Whether anyone has asked for the console's page.
  bool console_opened() const;

 private:
  struct Parts;
  explicit Daemon(std::unique_ptr<Parts> parts);

  std::unique_ptr<Parts> parts_;
};

}  // namespace rollway
