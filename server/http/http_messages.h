#pragma once

#include <cstddef>
#include <functional>
#include <map>
#include <string>
#include <string_view>
#include <variant>

#include "absl/status/status.h"

namespace rollway {

inline constexpr size_t kMaxBodyBytes = size_t{4} << 20;

// All of a request but its body.
struct HttpRequest {
  std::string method;
  std::string path;
  std::map<std::string, std::string> headers;  // By name in lower case. Repeats are joined by ",".
  std::string peer;
  bool certified = false;      // It came with a certificate that the clients' authority signed.
  std::function<bool()> gone;  // Whether the client has closed the connection. May be empty.

  // Empty if there is none.
  std::string Header(const std::string& name) const {
    const auto found = headers.find(name);
    return found == headers.end() ? "" : found->second;
  }
};

struct HttpResponse {
  int status = 200;
  std::string body;
  std::map<std::string, std::string> headers = {{"Content-Type", "application/json"}};
};

// As JSON. With no `http_status`, the one that goes with the error's code.
HttpResponse HttpError(const absl::Status& error, int http_status = 0);

// A response at once, or what makes one from the body. A body that is not asked for is not kept.
using BodyHandler = std::function<HttpResponse(std::string_view body)>;
using HttpReply = std::variant<HttpResponse, BodyHandler>;

}  // namespace rollway
