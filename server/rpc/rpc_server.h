#pragma once

#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "server/access/tls.h"

namespace rollway {

class AdmissionControl;

// Passes gRPC calls to admission control, and answers health checks itself, until it is destroyed.
class RpcServer {
 public:
  // `address` is HOST:PORT. Port 0 picks a free one, and a port in use is an error. `tls` may be
  // null, and `admission` must outlive the server.
  static absl::StatusOr<std::unique_ptr<RpcServer>> Start(const std::string& address,
                                                          const ServerTls* tls,
                                                          AdmissionControl& admission,
                                                          bool in_cluster);
  // Gives calls a moment to finish, and cancels the rest. Stop the engine first.
  ~RpcServer();

  // What health checks say; NOT_SERVING at first.
  void SetServing(bool serving);

  int port() const;

 private:
  struct Listener;
  explicit RpcServer(std::unique_ptr<Listener> listener);

  std::unique_ptr<Listener> listener_;
};

// Sends what gRPC and Protobuf have to say to spdlog's default logger.
void LogLibraryMessages();

}  // namespace rollway
