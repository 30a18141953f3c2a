#include "server/http/http_messages.h"

#include <array>

#include "core/formats/json.h"

namespace rollway {

HttpResponse HttpError(const absl::Status& error, int http_status) {
  // By gRPC code, as google.rpc.Code maps them.
  constexpr std::array kStatuses = {200, 499, 500, 400, 504, 404, 409, 403, 429,
                                    400, 409, 400, 501, 500, 503, 500, 401};
  const int code = static_cast<int>(error.code());
  HttpResponse response{.status = http_status != 0 ? http_status : kStatuses.at(code),
                        .body = Json::Object({{"code", code},
                                              {"status", absl::StatusCodeToString(error.code())},
                                              {"message", std::string(error.message())}})
                                    .Pretty()};
  if (response.status == 401) response.headers["WWW-Authenticate"] = "Bearer";
  if (response.status == 429 || response.status == 503) response.headers["Retry-After"] = "1";
  return response;
}

}  // namespace rollway
