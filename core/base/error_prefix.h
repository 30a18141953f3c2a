#pragma once

#include <string>

#include "absl/status/statusor.h"

namespace rollway {

// Puts `prefix` in front of an error's message, and keeps its code. Anything else passes through.
inline absl::Status Prefixed(const std::string& prefix, const absl::Status& status) {
  return {status.code(), prefix + std::string(status.message())};
}

template <class T>
absl::StatusOr<T> Prefixed(const std::string& prefix, absl::StatusOr<T> result) {
  if (result.ok()) return result;
  return Prefixed(prefix, result.status());
}

}  // namespace rollway
