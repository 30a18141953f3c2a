#pragma once

#include <functional>
#include <memory>
#include <string>
#include <utility>

#include "absl/status/statusor.h"
#include "core/base/units.h"
#include "server/access/tls.h"
#include "server/http/http_messages.h"

struct MHD_Daemon;

namespace rollway {

// Carries HTTP requests to a function, on a thread for each connection, until it is destroyed.
class HttpServer {
 public:
  struct Options {
    std::string host;
    int port = 0;                    // 0 picks a free one.
    const ServerTls* tls = nullptr;  // It must outlive the server.
    Seconds stall = 0;  // How long a connection may be silent, and a body take to arrive.
    std::function<HttpReply(const HttpRequest&)> route;
  };

  // A port in use is an error.
  static absl::StatusOr<std::unique_ptr<HttpServer>> Start(Options options);
  ~HttpServer();

  int port() const;

 private:
  explicit HttpServer(Options options) : options_(std::move(options)) {}

  Options options_;
  MHD_Daemon* daemon_ = nullptr;
};

}  // namespace rollway
