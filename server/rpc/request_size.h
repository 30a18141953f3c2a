#pragma once

#include <cstddef>
#include <string_view>

#include "absl/status/statusor.h"
#include "server/rpc/methods.h"

namespace rollway {

struct RequestSize {
  size_t items = 0;   // In the lists at its top.
  size_t values = 0;  // Fields and list items, at any depth.
};

// Walks a request's bytes without building it, since two bytes can become a hundred in memory.
// Fails with ResourceExhausted past a limit, and with InvalidArgument if they are no message.
absl::StatusOr<RequestSize> MeasureRequest(const Method& method, std::string_view bytes);

}  // namespace rollway
